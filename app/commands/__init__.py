"""The subcommands of ``locagg``. Each imports the library only once it runs."""
