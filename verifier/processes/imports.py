"""Import state that is shared by the loader of users' files and the code that starts workers."""

from importlib.machinery import ModuleSpec, PathFinder
from threading import RLock

# Loading a user's file changes `sys.path` and `sys.modules` for a while, in every thread at once.
# Whatever changes them, or copies them for a worker, holds this lock.
import_lock = RLock()

# For each installed library that a file imported from a folder it added to `sys.path`, that folder.
added_libraries: dict[str, str] = {}


class AddedLibraryFinder:
    """Makes a worker import each of the `added_libraries` from where its parent did."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        folder = added_libraries.get(name)
        return PathFinder.find_spec(name, [folder]) if folder else None
