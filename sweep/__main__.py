from sweep._cli import main

main()
