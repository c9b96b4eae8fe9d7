from bandmarket.cli import main

main()
