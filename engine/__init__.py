"""The engine, in layers: files, channel, policy, theory, kernel, simulation, studies, report and
commands.

Each layer imports only from those before it. The public names are those of `ici` itself.
"""

VERSION = "0.2.0"
