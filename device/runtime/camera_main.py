"""Starts a camera's process. The unit runs this; people do not."""

from device.runtime.memory import load_sqlite_utils_alone

if __name__ == "__main__":
    load_sqlite_utils_alone()

    from device.runtime.camera_process import main

    main()
