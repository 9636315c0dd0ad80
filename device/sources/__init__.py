"""What a unit watches or drives: cameras, serial ports, log folders and the lamp."""
