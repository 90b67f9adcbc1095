"""Global maximisation of a function of bounded parameters. It knows no economics."""
