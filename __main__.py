from ici.cli import main

main()
