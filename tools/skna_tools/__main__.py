from skna_tools.cli import main

main()
