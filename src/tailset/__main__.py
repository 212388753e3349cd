from tailset.cli.main import main

main()
