"""The work behind each `infctx` command. The public interface is the command line."""
