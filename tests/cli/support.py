"""Files and options for the command."""

import json

import pytest

FILES = {
    "records.csv": "a,b\n2,1\n6,2\n",
    "far.csv": "a,b\n2e9,1\n6e9,2\n",
    "wide.csv": "a,b,out,n,t\n2,1,no,1,1\n6,2,no,2,3\n9,4,yes,5,7\n",
    "long.csv": "side;x;out;n\na;2,0;0;1\nb;1;0;1\na;6;0;2\nb;2;0;1\nb;4;0;1\na;9;1;5\n",
    "sorted.csv": "a,b\n1,2\n2,1\n3,3\n4,1\n5,2\n6,4\n",
    "trend.csv": "x,t\n9,1\n8,2\n7,3\n6,4\n5,5\n4,6\n",
    "faulty.csv": 'a,b,zigzag,negative,text,tie\n"1,234",1,1,-1,1,1\n2,2,3,2,n/a,1\n3,3,2,3,3,2\n',
    "censored.csv": "x,out\n1,1\n2,1\n",
}


RECORDS = "--strength a --stress b --data upper-records"


SAMPLES = "wide.csv --strength a --stress b --data sample"


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)
