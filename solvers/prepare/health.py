def faults(recording): return ()
