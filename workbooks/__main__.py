from workbooks.generate import main

main()
