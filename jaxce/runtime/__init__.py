"""All that knows about the machine: devices, their failures, XLA's flags and the compile cache."""
