"""The structures of linux/media.h."""

from ctypes import Structure

from v4l2_mock.abi.layout import members, union


class media_device_info(Structure):
    _fields_ = members(
        "char driver[16] model[32] serial[40] bus_info[32]; u32 media_version hw_revision driver_version reserved[31]"
    )


class media_v2_intf_devnode(Structure):
    _fields_ = members("u32 major minor")


class media_entity_desc(Structure):
    _anonymous_ = ["u"]
    _fields_ = members(
        "u32 id; char name[32]; u32 type revision flags group_id; u16 pads links; u32 reserved[4]; u u",
        u=union("node dev; u8 raw[184]", node=media_v2_intf_devnode),
    )


class media_pad_desc(Structure):
    _fields_ = members("u32 entity; u16 index; u32 flags reserved[2]")


class media_link_desc(Structure):
    _fields_ = members("pad source sink; u32 flags reserved[2]", pad=media_pad_desc)


class media_links_enum(Structure):
    _fields_ = members("u32 entity; u64 pads links; u32 reserved[4]")


class media_v2_entity(Structure):
    _fields_ = members("u32 id; char name[64]; u32 function flags reserved[5]")


class media_v2_interface(Structure):
    _anonymous_ = ["u"]
    _fields_ = members(
        "u32 id intf_type flags reserved[9]; u u",
        u=union("node devnode; u32 raw[16]", node=media_v2_intf_devnode),
    )


class media_v2_pad(Structure):
    _fields_ = members("u32 id entity_id flags index reserved[4]")


class media_v2_link(Structure):
    _fields_ = members("u32 id source_id sink_id flags reserved[6]")


class media_v2_topology(Structure):
    _fields_ = members(
        "u64 topology_version; u32 num_entities reserved1; u64 ptr_entities; "
        "u32 num_interfaces reserved2; u64 ptr_interfaces; u32 num_pads reserved3; u64 ptr_pads; "
        "u32 num_links reserved4; u64 ptr_links"
    )
