from xlmort.cli import main

main()
