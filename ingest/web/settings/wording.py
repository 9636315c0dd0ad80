"""What the Settings page calls each key of the site file. Those not in WORDS go under More."""

from typing import NamedTuple


class Words(NamedTuple):
    label: str
    help: str = ""
    pair: tuple[str, str] = ("From", "To")  # for a key that holds two values


# By the kind of table, in the order shown.
WORDS: dict[str, dict[str, Words]] = {
    "site": {
        "title": Words("Name", "What pages and reports call the site."),
        "timezone": Words(
            "Time zone", "After a change, count the video and store the sheets again."
        ),
        "direction": Words("The run goes", "Smolts go down, and adults go up."),
        "season": Words(
            "Season", "A night is named by its evening.", ("First night", "Last night")
        ),
        "night": Words(
            "Hours",
            "A time such as 21:00, or dusk and dawn. The same time twice means all day.",
            ("Count from", "Count until"),
        ),
        "species": Words("Species to estimate", "Its share of the fish comes from trap catches."),
        "sill_share": Words(
            "Share of the run that is watched",
            "From 0 to 1. If a fifth of the fish pass out of the cameras' sight, 0.8.",
        ),
        "goal": Words("Goal", "The number of fish that managers hope for in the season."),
        "trap": Words("The trap takes", "The whole river, or a part that marked fish measure."),
        "latitude": Words("Latitude", "In degrees north. Needed for dusk and dawn."),
        "longitude": Words("Longitude", "In degrees east, so below zero in the Americas."),
    },
    "camera": {
        "title": Words("Name", "Renaming changes what pages call it. Its counts stay with it."),
        "in_service": Words(
            "Dates of service",
            "Leave these empty if it served all season. On other nights it is not missed.",
            ("In service from", "In service until"),
        ),
        "view": Words("It looks"),
        "mm_per_px": Words("Millimetres to a pixel", "At the counting line. Gives fish lengths."),
        "source": Words("Its video comes from", "A folder, picamera2, /dev/video0 or rtsp://…"),
    },
    "unit": {
        "video_gb": Words("Video that it keeps, in GB", "The oldest goes first."),
        "upload_mb_per_day": Words("Clips that it sends, in MB a day", "Counts are always sent."),
        "heartbeat_s": Words("Seconds between reports of its health"),
        "lamp_gpio": Words("Pin of its infrared lamp", "The Broadcom number, if it has a lamp."),
    },
    "counter": {
        "min_pss": Words("Smallest signal that is a fish of the run", "The peak signal size."),
        "efficiency": Words("Share of passing fish that it detects", "From 0 to 1."),
        "drop_ghosts": Words("Leave out echoes of a fish on a neighbouring channel"),
        "port": Words("Serial port", "Leave it empty if its files are carried in."),
        "timezone": Words("Time zone of its clock", "If that is not the site's."),
    },
    "receiver": {
        "river_km": Words("River kilometre", "Rises upstream, and puts the stations in order."),
        "station": Words("Station", "Receivers of one station are heard as one."),
        "antennas": Words("Where its antennas point", '{ 1 = "downstream", 2 = "upstream" }'),
        "port": Words("Serial port", "Leave it empty if its files are carried in."),
        "timezone": Words("Time zone of its clock", "If that is not the site's."),
    },
    "telemetry": {
        "min_hits": Words("Detections in a row that make a fish", "Fewer are taken for noise."),
        "visit_gap_minutes": Words("Minutes of silence that end a visit"),
    },
    "alerts": {
        "webhook": Words(
            "Webhook", "An address from your chat service, told of a unit in trouble."
        ),
    },
    "broker": {
        "url": Words(
            "The office's address, as seen from the field",
            "Such as mqtts://office.example.org. After a change, install each unit again.",
        ),
    },
}

# What a choice is called, where the site file's own word would not do.
CHOICES = {
    ("view", "overhead"): "Down at the water",
    ("view", "side"): "From the side, at a window",
    ("date_order", "dmy"): "Day first",
    ("date_order", "mdy"): "Month first",
    ("date_order", "ymd"): "Year first",
    ("trap", "whole"): "The whole river",
    ("trap", "partial"): "Part of the river",
}

# The keys under More, which are drawn on the picture or seldom changed. Any other goes by its name.
OTHER_LABELS = {
    "sill": "Counting line",
    "flow": "Flow",
    "fish_px": "Length of a fish, in pixels",
    "mask": "Areas to ignore",
    "size": "Picture size",
    "sill_share_se": "Standard error of the watched share",
    "sill_share_counts": "Counts on the sill and in the whole river",
    "trap_model": "Model for a partial trap",
    "length_classes_mm": "Edges of the length classes, in mm",
    "simulated_total": "True total, if simulated",
    "model": "File of a taught model",
    "start": "Start of a file that does not say",
    "date_order": "Order of its dates",
    "fps": "Frames a second",
    "covers": "Its stretch of a shared sill",
    "full_field": "Use the sensor's whole field",
    "focus_m": "Metres from the lens to the water",
    "exposure_ms": "Exposure, in ms",
    "gain": "Gain",
    "login_file": "File with its user and password",
    "trust_clock": "Trust its clock without a check",
    "baud": "Baud rate",
    "framing": "Serial framing",
    "line_end": "Extra mark that ends a line",
    "folder": "Folder that its logs come to",
    "clock_fixes": "Corrections to its clock",
    "validation": "Fish detected, of those seen on video",
    "channels": "Channels",
    "max_pss": "Largest possible signal",
    "tributary": "Tributary that it stands on",
    "mobile": "Carried by a person or boat",
    "serial": "Serial number",
    "beacon": "Code of its beacon tag",
    "hit_gap_s": "Seconds between detections in a row",
    "power_margin": "Power by which an antenna must lead",
    "code_step": "Step between codes",
    "noise_codes": "Codes that mean noise",
    "deaf_after_minutes": "Minutes without its beacon that mean deaf",
    "survey_area": "Stations at the ends of the survey area",
    "one_way": "Fish go only",
    "webhook_file": "File with the webhook's address",
    "format": "Chat service",
    "embedded": "The office runs the broker itself",
    "listen": "Address that the broker listens on",
    "credentials": "Folder of credentials",
    "compress": "Compress messages",
    "send_every_s": "Seconds between a busy unit's messages",
    "keepalive_s": "Seconds between signs of life",
    "keep_days": "Days that a unit keeps sent records",
}
