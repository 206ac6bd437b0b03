"""The other jobs in turn, with the choices that a newcomer cannot be asked to make."""
