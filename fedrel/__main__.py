from fedrel.cli import main

main()
