from raylife.cli import main

main()
