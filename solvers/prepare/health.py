def faults(recording):
    return ()
