from bcid.cli.main import main

main()
