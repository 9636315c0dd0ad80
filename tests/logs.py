"""Small logs in every format, written for these tests, and ways to read them."""
# ruff: noqa: E501  The samples have the instruments' own widths.

import csv
import io
from datetime import timedelta

from fieldrecords.readers.logs import Batch, LogOptions, LogReader
from fieldrecords.records.base import record_id

LOGIE = """\
14/05/26 21:17:52 100 3 U 040
14/05/26 21:19:03 100 1 U 092
14/05/26 22:00:00 Status OK
14/05/26 22:41:10 100 2 D 077
15/05/26 01:02:03 098 2 E 051
15/05/26 09:00:00 098 1 U 080*
17/05/26 03:30:00 098 4 U 105
"""

SRX800_SETTINGS = """\
SRX800 / 800D Information:
Environment History:
changed: 05/14/26  08:00:00

Receiver S/N:    000412
Site Code: 7

Active scan_table:
CHANNEL  FREQUENCY   STATUS     TYPE
   1      149.320    Enabled    ID Tag
   2      149.440    Enabled    ID Tag

Battery Status:
changed: 05/14/26  08:01:00
Voltage = 12.61V

SRX800 / 800D Information:
Environment History:
changed: 05/15/26  08:00:00

Active scan_table:
CHANNEL  FREQUENCY   STATUS     TYPE
   1      150.100    Enabled    ID Tag

************************** Data Segment **************************

ID Only Records:

 Date   Time         Channel  Tag ID        Antenna   Power
"""

SRX800 = (
    SRX800_SETTINGS
    + """\
05/14/26  09:00:01         1      23             A1      66
05/14/26  09:00:01         1      23             A1      66
05/14/26  09:00:07         2     999             A2      31
05/15/26  09:30:00         1      23             A2     116

ID + Sensor and GPS Positions:

 Date   Time         Channel  Tag ID        Antenna   Power   Data  Sensor Type   Latitude  Longitude
05/14/26  10:00:00         2      41             A0      94    1.0   MOTION/ACT   +49.80100  -123.15200

End of Data
"""
)

SRX400 = """\
Environment history:
changed: 46156 08:00:00
Site number 3

Active scan_table:
CHANNEL  FREQUENCY
   1      149.320 MHz
   2      149.440 MHz

Code_log data:
    Start                                                   Stop
 Date   Time   Channel Code Antenna Power  Data  Events  Date   Time
46156 09:00:01    2     23     1      85    N.A.      4      46156 09:00:16
46156 10:00:00          Battery OK
GPS data mode OFF
46157 11:05:15    1     41     2     194    N.A.      1      46157 11:05:15
"""

SRX400_OLDER = """\
Environment History:
changed: 46156 08:00:00

Active scan_table:
CHANNEL  FREQUENCY
   2      149.440

ID Only Records:

 DATE   TIME     CHA   PWR ANT CODE
46156 09:00:01     2    85  A1    23
46157 11:05:15     2   194  A2   141
End of Data
"""

SRX1200 = """\
SRX1200 Data File Export
Scan Period: 3.5 sec

All Detection Records

Index,Rx Serial Number,Date,Time,[uSec],TagID/BPM,Freq [MHz],Codeset,Antenna,Gain,RSSI,Latitude,Longitude
1,D000512,05-14-26,09:00:01,4500,23,149.440,Lotek4,Antenna 1,60,85,49.801,-123.152
2,D000512,05-15-26,11:05:15,0,41,149.320,Lotek4,Antenna 2,60,194,,

Battery Report
Index,Date,Time,Voltage
1,05-14-26,10:00:00,12.4
"""

ORION = """\
Date         Time       Site  Ant  Freq      Type     Code  Power
2026-05-14   09:00:01   12    1    149.440   LOTEK    23    -85
2026-05-14   10:00:00   12    0    0.000     STATUS   0     0
2026-05-15   11:05:15   12    2    149.320   LOTEK    41    -102
"""

TABLE = """\
date,time,receiver,frequency,code,antenna,power
14/05/26,09:00:01,R1,149.44,23,1,-85
15/05/26,11:05:15,R1,149.32,41,2,-102
"""

SRX800_CODED = (
    SRX800_SETTINGS
    + """
CODED (+ 2D GPS):

 Date   Time               Freq [MHz]    Gain  Tag ID        Antenna   Power   Data       Latitude      Longitude
05/14/26  09:00:01.2500       149.440      55      23             A1      85   N.A.    +49.8010000   -123.1520000
05/15/26  11:05:15.0000       149.320      55      41             A2     194   N.A.    +49.8020000   -123.1530000

End of Data
"""
)

MITAS = """\
contactId,decodeTimeUTC-07:00,ReceiverId,antenna,frequency,codeNumber,protocol,power
1,2026-05-14 09:00:01,12,1,149.440,23,Lotek,-85
2,2026-05-15 11:05:15,12,2,149.320,41,Lotek,-102
"""

TRACKER = """\
Tracker download
Lower bridge

14/05/26 09:00:01 LB1 1 5 230 -85
15/05/26 11:05:15 LB1 1 7 410 -102
<END>
"""

ATS = """\
Advanced Telemetry Systems' R4500C Series Receiver-Data Logger
Yr,Day,Hr,Mn,Ant,Fr,Sig,Code,NumDet,NumMort,DataInd,Data,
26,134,9,0,1,149440,85,23,7,0,0,0,
26,135,11,5,2,149320,124,41,3,2,0,0,
This file contains 2 Stationary targets
"""

IS1001 = """\
INF: Start Of Full Status Report
Reader:
  ID: 01
INF: End Of Full Status Report
TAG: 01 02 05/14/2026 09:00:01.140 3DD.00AB12CD01
ALM: 01 02 05/14/2026 10:00:00.000 Noise High
TAG: 01 03 05/15/2026 11:05:15.250 3DD.00AB12CD02
"""

DEVICE_MANAGER = """\
Biomark Device Manager Version 1.2
Export Date/Time: 5/20/2026 1:00:00 PM

Scan Date   Scan Time     Download Date  Download Time  Reader ID  Antenna ID  HEX Tag ID      DEC Tag ID        Temperature,C
----------  ------------  -------------  -------------  ---------  ----------  --------------  ----------------  -------------
05/14/2026  09:00:01.000  05/20/2026     12:00:00       01         02          3DD.00AB12CD01  989.002870136065
05/15/2026  11:05:15.000  05/20/2026     12:00:00       01                     3DD.00AB12CD02  989.002870136066
"""

PTAGIS = """\
"Tag Code","Mark Rear Type Name","Event Type Name","Event Site Code Value","Event Date Time Value","Antenna ID","Event Release Date Time Value"
"3DD.00AB12CD01","Wild Fish or Natural Production","Mark","TRAP","5/2/2026 8:00:00 AM","","5/2/2026 8:30:00 PM"
"3DD.00AB12CD01","Wild Fish or Natural Production","Observation","UPA","5/14/2026 09:00:01 AM","B2",""
"3DD.00AB12CD01","Wild Fish or Natural Production","Observation","LOA","5/15/2026 11:05:15 PM","2",""
"3DD.00AB12CD01","Wild Fish or Natural Production","Recovery","ISLAND","9/1/2026 12:00:00 PM","",""
"""

SAMPLES = {
    "logie": LOGIE,
    "srx800": SRX800,
    "srx400": SRX400,
    "srx400 older": SRX400_OLDER,
    "srx1200": SRX1200,
    "orion": ORION,
    "table": TABLE,
    "srx800 coded": SRX800_CODED,
    "mitas": MITAS,
    "tracker": TRACKER,
    "ats-r4500": ATS,
    "biomark-is1001": IS1001,
    "biomark-device-manager": DEVICE_MANAGER,
    "ptagis": PTAGIS,
}


def read(content, piece=None, **options):
    """The whole log as one batch, fed `piece` bytes at a time."""
    data = content.encode() if isinstance(content, str) else content
    reader, whole = LogReader("log", LogOptions(**options)), Batch()
    step = piece or len(data) or 1
    batches = [reader.feed(data[at : at + step]) for at in range(0, len(data), step)]
    for batch in [*batches, reader.finish()]:
        for name, items in vars(batch).items():
            getattr(whole, name).extend(items)
    return whole


def rows(batch):
    return [*batch.events, *batch.detections]


def ids(records):
    return sorted(record_id("site", "unit", record) for record in records)


def lines_rejected(batch):
    return [rejection.line for rejection in batch.rejected]


def srx800_rows(start, code, antennas_and_powers, every_s=5, channel=2):
    return "".join(
        f"{start + timedelta(seconds=every_s * n):%m/%d/%y  %H:%M:%S} {channel:9} {code:7}"
        f"             A{antenna} {power:7}\n"
        for n, (antenna, power) in enumerate(antennas_and_powers)
    )


def csv_rows(outcome):
    assert outcome.code == 0, outcome.err
    return list(csv.DictReader(io.StringIO(outcome.out)))
