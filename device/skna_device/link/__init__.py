"""How frames leave the board: the protocol, the backlog, USB, BLE with its access check, and the card."""
