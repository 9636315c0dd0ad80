"""What agencies call a day's count and its method, for the commands and the office alike."""

from fieldrecords.readers.sheets import one_of

COUNT_HEADERS = (
    "count|counts|fish_count|daily_count|fish|smolts|passage|daily_passage|daily|daily_total"
    "|net_count|net_passage|net|net_upstream|fish_passed|number_of_fish|num_fish|n_fish"
    "|daily_escapement|escapement|number|n|catch|total_count|total"
    "|cumulative|cumulative_count|cumulative_total|cumulative_passage|running_total|cum"
)
TRAP_METHODS = "trap|rst|screw_trap|rotary_screw_trap|smolt_trap|fyke"
# Counts by machine are "video" and counts by eye "visual", whatever the structure is called.
METHOD = one_of(
    "video|camera|photo|sonar|didson|aris|bendix|counter|video_weir|vaki",
    "visual|observer|weir|tower|counting_tower|fence|ladder|fishway|window|manual",
    f"{TRAP_METHODS}|ef|electrofishing",
)
