from ibmsim.cli.main import main

main()
