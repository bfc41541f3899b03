"""Worker processes, and the CPUs and signals of the machine that they run on."""
