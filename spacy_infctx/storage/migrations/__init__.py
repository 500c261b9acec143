"""Files of earlier formats, turned into the fields of the present one."""
