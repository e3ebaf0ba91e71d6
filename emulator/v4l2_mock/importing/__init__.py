"""Profiles from real devices.

`dumps` parses pasted output, and `live` queries a device. Both fill in the records of `device_info`, from which
`drafting` writes a profile. `facts` compares those records with the ones that the profile's own device gives.
"""
