from dfsd.cli.main import main

raise SystemExit(main())
