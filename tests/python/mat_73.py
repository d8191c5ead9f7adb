"""Writes MATLAB's version 7.3, which SciPy cannot."""

import h5py
import numpy as np


def save_mat_73(path, variables):
    """Dicts are structures, record arrays are arrays of them, and arrays of objects are cells."""

    def put(group, name, value):
        if isinstance(value, dict) or (isinstance(value, np.ndarray) and value.dtype.names):
            kind, stored = "struct", group.create_group(name)
            for key in value if isinstance(value, dict) else value.dtype.names:
                put(stored, key, value[key]) if isinstance(value, dict) else references(
                    stored, key, value[key]
                )
        elif isinstance(value, str):
            kind, stored = (
                "char",
                group.create_dataset(name, data=np.array([[ord(letter)] for letter in value], "u2")),
            )
        elif np.asarray(value).dtype == object:
            kind, stored = "cell", references(group, name, value)
        else:
            kind, stored = "double", group.create_dataset(name, data=np.atleast_2d(value).T.astype(float))
        stored.attrs["MATLAB_class"] = np.bytes_(kind)
        return stored

    def references(group, name, values):
        targets = [[put(pool, str(next(numbers)), value).ref] for value in values]
        return group.create_dataset(name, data=targets, dtype=h5py.ref_dtype)

    numbers = iter(range(10**9))
    with h5py.File(path, "w", userblock_size=512) as file:
        pool = file.create_group("#refs#")
        for name, value in variables.items():
            put(file, name, value)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
