"""The engine, in layers: files, policy, theory, simulation, studies, report.

Each layer imports only from those before it. The public names are those of `ici` itself.
"""

VERSION = "0.1.0"
