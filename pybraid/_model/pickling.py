"""Loading the pickles of earlier releases, whose classes had other fields.

A new field needs only a plain default: an object that lacks the field finds it in its class.
"""

RENAMED_FIELDS = {"_team": "_communicator", "_subject": "_identity"}


class RenamesOldFields:
    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update({RENAMED_FIELDS.get(name, name): value for name, value in state.items()})
