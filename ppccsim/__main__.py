from ppccsim.cli.app import main

main()
