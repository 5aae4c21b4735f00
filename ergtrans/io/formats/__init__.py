"""Files and objects of each kind, into rows of text or typed columns. Start at `dispatch`."""
