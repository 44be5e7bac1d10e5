from haulage.cli import main

main()
