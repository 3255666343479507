"""MPI: start-up, agreement between ranks, errors and signals."""
