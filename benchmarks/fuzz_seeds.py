"""Small, valid and made-up inputs, from which `fuzz.py` starts."""
# ruff: noqa: E501

TABLES = [
    'id;when;amount (kEUR);note\n;;;\na;25/04/2020 1:02 pm;1.234,5;"x; y"\n# checked\nb;2020Q2;(12);z\nTotal;;1.222,5;\nSource: the archive\n',
    "name      lat     lon    note\nOld mill  38.10   23.20  a b\nDepot     38.15   23.25\n",
    "<html><body><table><tr><th>id<th>value</tr><tr><td>a&amp;b</td><td>1,200.5</td></tr></table></body></html>",
    "Results\n<pre>\nid\tvalue\na\t1\n</pre>\n",
]
CATALOGUES = [
    "#EventID|Time|Latitude|Longitude|Depth/Km|MagType|Magnitude|EventType\ne1|2020-03-04T05:06:07.5|38.1|23.2|9.0|Mw|5.1|earthquake\ne1|2020-03-04T05:06:09Z|38.2|23.3|-1|ML|4.0|duplicate\n",
    "Year Mo Dy Hr Mn Sec Lat NS Lon EW Dep MD ML Mw dy\n2020 03 04 05 06 07.0 38.10 S 23.20 W 9.0 4.1 0.0 0.0 0.6\n1456 12 0 11 12 60.5 38.15 N 23.25 E 11.0 0.0 4.4 4.5 0.5\n",
    "Fecha,Hora (UTC-5),lat,lon,depth (m),Type,mag\n19700113,154034,16°06'30\"S,72°06'W,60000,MW,6.5\n19700123,3732,12 30 00 S,-76.5,30000,ML,5.8\n",
    "time,lon,lat,mag\n1999.6821,23.6,38.1,5.9\n2003.5,20.6,38.8,6.2\n",
]
AGENCIES = [
    " DATE TIME LAT. LONG. DEPTH MAGNITUDE\n (GMT) (N) (E) (km) (Local)\n 2015 JAN 1 00 05 49.3 38.10 23.20 9 3.1\n",
    "SCSN\n2001 02 10 21 05 05.80  34 17.37-116 56.75 A 4.66     9.12 85     0.14  9000001\n",
    "7,May,1850,38.1,23.2,h<60km,6.5,IX\n",
    "1480.120 115.1 39.4 6.5\n1501.300 110.1 34.8 7.0\n",
]
NDK = """PDEW 2011/02/03 04:05:06.7 -20.10 -175.60  33.0 5.6 5.8 A MADE-UP SEA
C201102030405A   B: 10   20  40 S: 30   40  50 M:  0    0   0 CMT: 1 TRIHD:  1.8
CENTROID:      2.0 0.1 -20.20 0.01 -175.50 0.01  25.0  0.3 FREE S-20110501120000
25 -1.259 0.010  1.259 0.010  0.000 0.010  0.000 0.010  0.000 0.010  0.000 0.010
V10   1.259  0   0   0.000  0  90  -1.259 90   0   1.259  90 45  -90 270 45  -90
"""
CMTSOLUTION = """ PDEW2011  2  3  4  5  6.70 -20.1000 -175.6000  33.0 5.6 5.8 A MADE-UP SEA
event name:     201102030405A
time shift:      2.0000
half duration:   1.8000
latitude:      -20.2000
longitude:    -175.5000
depth:          25.0000
Mrr:      -1.259000e+25
Mtt:       1.259000e+25
Mpp:       0.000000e+00
Mrt:       0.000000e+00
Mrp:       0.000000e+00
Mtp:       0.000000e+00
"""
ISF = """DATA_TYPE BULLETIN IMS1.0:short
Event  7000001 A made-up sea
   Date       Time        Err   RMS Latitude Longitude  Smaj  Smin  Az Depth   Err Ndef Nsta Gap  mdist  Mdist Qual   Author      OrigID
2011/02/03 04:05:06.70   0.20 1.000 -20.1000 -175.6000   4.0   3.0  90  33.0f        50   40  60   1.00  90.00 m i ke ISC        1000001
 (#PRIME)
2011/02/03 04:05:09.00              -20.4000 -175.1000                  10.0                                       uk OTHER      1000002

Magnitude  Err Nsta Author      OrigID
mb     5.6 0.1   30 ISC        1000001
MW     6.0          GCMT       1000002

STOP
"""
ISC_CSV = """<html><body><pre>
DATA_TYPE EVENT_CATALOGUE
ISC Bulletin
--EVENT--|--------ORIGIN (PRIME HYPOCENTRE)--------|--MAGNITUDES-----...
  EVENTID,TYPE,AUTHOR   ,DATE      ,TIME       ,LAT     ,LON      ,DEPTH,DEPFIX,AUTHOR   ,TYPE  ,MAG
  7000001,  ke,ISC      ,2011-02-03,04:05:06.70,-20.1000,-175.6000, 33.0,TRUE  ,ISC      ,mb    , 5.6,GCMT     ,MW    , 6.0,

STOP
</pre></body></html>
"""
QUAKEML = """<q:quakeml xmlns:q="q"><eventParameters><event publicID="smi:x/1"><preferredOriginID>b</preferredOriginID><type>earthquake</type>
<origin publicID="a"><evaluationStatus>rejected</evaluationStatus></origin>
<origin publicID="b"><time><value>2020-03-04T05:06:07Z</value></time><longitude><value>23.2</value></longitude><latitude><value>38.1</value></latitude><depth><value>9000</value></depth></origin>
<magnitude><mag><value>5.1</value></mag><type>Mw</type></magnitude></event></eventParameters></q:quakeml>"""
JSON_CATALOGUES = [
    '{"features": [{"id": "a", "properties": {"mag": 5.1, "magType": "mw", "time": 1583298367000}, "geometry": {"type": "Point", "coordinates": [23.2, 38.1, 9]}}]}',
    '{"catalog": [["a", 1583298367000, 38.1, 23.2, 9, 5.1]]}',
    '[{"time": "2020-03-04", "lon": 23.2, "lat": 38.1, "mag": 5.1}]',
]
EXPOSURES = [
    "All amounts in EUR thousands\n\nTown,site_lat,site_lon,Buildings,Contents,Stock,deductible,Share %,status\nA,38.1,23.2,1000,400,5,2%,25%,live\nA,38.2,23.3,2000,600,7,10,10%,lapsed\nA Total,,,3000,1000,12,,,\nB,38.3,23.4,500,1,0,0,5%,live\n",
    "id;lon;lat;value;value unit;vs30;limit (kEUR)\na;23,2;38,1;1.000,5;kEUR;400;500\nb;23,3;38,2;€ 2.000;EUR;;\n",
    "municipality,taxonomy,buildings,area_m2,cost_per_m2,currency\nA,MUR,12,2000,1100,EUR\n",
]
LAYERS = [
    '{"type": "FeatureCollection", "crs": {"properties": {"name": "EPSG:4326"}}, "features": [{"id": 1, "properties": {"value": 100, "taxonomy": "W"}, "geometry": {"type": "Polygon", "coordinates": [[[23, 38], [23.1, 38], [23, 38.1], [23, 38]]]}}]}'
]
NRML_EXPOSURE = """<nrml><exposureModel id="e"><conversions><area type="per_asset" unit="SQM"/><costTypes><costType name="structural" type="per_area" unit="thousand EUR"/></costTypes></conversions>
<exposureFields><field oq="ideductible" input="ided"/></exposureFields>
<assets><asset id="a" taxonomy="W" number="3" area="50"><location lon="10" lat="45"/><costs><cost type="structural" value="1.5"/></costs><occupancies><occupancy period="day" occupants="4"/></occupancies><tags town="X"/></asset></assets></exposureModel></nrml>"""
SHEET = """<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData>
<row r="1"><c r="B1" t="inlineStr"><is><t>EUR 000</t></is></c></row>
<row r="2"><c r="A2" t="inlineStr"><is><t>id</t></is></c><c r="B2" t="inlineStr"><is><t>value</t></is></c><c r="C2" t="inlineStr"><is><t>limit</t></is></c></row>
<row r="3" hidden="1"><c r="A3" s="2"><v>43831</v></c><c r="B3" s="1"><v>1250.5</v></c><c r="C3" s="3"><v>0.5</v></c></row>
</sheetData></worksheet>"""
YIELDS = [
    "date,tenor,rate (%),curve\n2024-01-04,3M,3.8,a\n2024-01-04,1Y6M,3.9,a\n",
    "Date,1 Mo,6 Mo,2 Yr,10 Yr\n10/13/2023,5.6,5.5,5.0,4.6\n10/16/2023,5.6,,5.1,4.7\n",
    "Spot curve\nyears:,0.5,1\n#VALUE!,,\n2025-05-01,3.9%,4.2%\n2025-05-05,,\n",
    "observation_date,TB3MS\n2020-01-01,1.52\n2020-02-01,.\n",
    "KEY,TIME_PERIOD,OBS_VALUE\nYC.B.U2.EUR.4F.G_N_A.SV_C_YM.SR_1Y,2024-01-04,3.1\nYC.B.U2.EUR.4F.G_N_A.SV_C_YM.IF_1Y,2024-01-04,2.1\n",
    "Date,1Y spot,10Y spot\n2024-01-04,3.5%,30bp\n",
]
FAULTS = [
    'id,name,slip_rate,dip,rake,top,bottom,dip_direction,wkt\nf,A,"(1.0,0.5,2)",60,-90,0,15,NE,"LINESTRING (23 38, 23.2 38.1)"\n',
    "id,srmin,srmax,slip_type,width,last_event,lon1,lat1,lon2,lat2\nf,0.5,1.5,normal,12,1703,13,42,13.2,42.2\n",
    '{"features": [{"properties": {"slip_rate": 1, "strike": 90, "dip": 45}, "geometry": {"type": "Polygon", "coordinates": [[[23, 38], [23.2, 38], [23.2, 37.9], [23, 37.9], [23, 38]]]}}]}',
]
LAST_EVENTS = ["id,last_event\nf,1703-01-14\ng,\nB,2009-04-06T01:32:39Z\n", "fault;year\nf;1703\nA;-373\n"]
BOUNDARIES = '{"crs": {"properties": {"name": "EPSG:4326"}}, "features": [{"properties": {"town": "A"}, "geometry": {"type": "Polygon", "coordinates": [[[23, 38], [24, 39], [24, 38], [23, 39], [23, 38]]]}}, {"properties": {"town": "A"}, "geometry": {"type": "MultiPolygon", "coordinates": [[[[22, 37], [25, 37], [22, 40], [22, 37]], [[22.1, 37.1], [22.2, 37.1], [22.1, 37.2], [22.1, 37.1]]]]}}]}'
WEIGHTS = ["lon,lat,weight\n23.2,38.1,4\n23.3,38.2,0\n", "x;y;population\n23,2;38,1;1.200\n"]
PLACES = ["23.1,38.1\n23.2, 38.2, 0.5\n", "name,lon,lat,depth\na,23.1,38.1,-0.2\n"]
RATE_REPLIES = [
    "KEY,TIME_PERIOD,OBS_VALUE\nA,2025-12-01,3.1\nA,2025-12-02,3.2\nB,2025-12-02,3.3\n",
    "KEY,TIME_PERIOD,OBS_VALUE\nA,2025-W27,3.1\nB,2025-Q3,3.2\nC,2025-S2,3.3\nD,2025-07,3.4\nE,2025,3.5\n",
    "observation_date,A\n2025-12-01,1.52\n2025-12-02,\n",
    '{"count": 2, "observations": [{"date": "2025-12-01", "value": "1.52"}, {"date": "2025-12-02", "value": "."}]}',
]
COMCAT_REPLIES = [
    '{"properties": {"products": {"shakemap": [{"status": "UPDATE", "preferredWeight": 2, "updateTime": 5, "contents": {"download/grid.xml": {"url": "a"}, "download/uncertainty.xml": {"url": "b"}}}, {"status": "DELETE", "contents": {}}]}}}',
    '{"features": [{"id": "e1"}]}',
]
DAMAGE_TABLES = [
    "taxonomy,from_state,damage_state,imt,unit,median,beta\nm,none,slight,pga,m/s2,1.2,0.6\nm,none,complete,PGA,g,0.6,0.6\nm,slight,complete,PGA,g,0.5,0.6\n",
    "taxonomy,damage_state,VI,VIII\nm,none,90,40\nm,slight,10,40\nm,complete,0,20\n",
    "taxonomy,imt,intensity,mean_ratio,cov,law\nm,SA(0.3),0.1,1%,0.5,beta\nm,SA(0.3),1,40%,0.3,beta\n",
    "taxonomy,damage_state,imt,form,theta0,theta1\nm,slight,PGA,logistic,-3,9\n",
]
NRML_DAMAGE = [
    '<nrml><fragilityModel><limitStates>a b</limitStates><fragilityFunction id="m" format="discrete"><imls imt="PGA">0.1 0.5</imls><poes ls="a">0.1 0.9</poes><poes ls="b">0 0.4</poes></fragilityFunction><fragilityFunction id="n" format="continuous"><imls imt="PGA" noDamageLimit="0.05" maxIML="3"/><params ls="a" mean="0.2" stddev="0.1"/><params ls="b" mean="0.6" stddev="0.3"/></fragilityFunction></fragilityModel></nrml>',
    '<nrml><vulnerabilityModel><vulnerabilityFunction id="m" dist="BT"><imls imt="PGA">0.1 0.5</imls><meanLRs>0.01 0.3</meanLRs><covLRs>0.5 0.3</covLRs></vulnerabilityFunction><vulnerabilityFunction id="n" dist="PM"><imls imt="PGA">0.1 0.5</imls><probabilities lr="0">0.9 0.2</probabilities><probabilities lr="0.5">0.1 0.8</probabilities></vulnerabilityFunction></vulnerabilityModel></nrml>',
]
CONSEQUENCES = [
    "damage_state,min_ratio,max_ratio\nslight,0,4%\ncomplete,0.6,1\n",
    "taxonomy,loss_type,peril,ds0,ds1,ds2\nm,structural,groundshaking,0,5,100\n",
]
MAPPING = "taxonomy,conversion,weight\nm,a,0.4\nm,b,60%\n"
SITES = [
    "lon,lat,vs30 (km/s)\n23.2,38.1,0.4\n",
    '<nrml><siteModel><site lon="23.2" lat="38.1" vs30="400" z1pt0="30"/></siteModel></nrml>',
]
NRML_SOURCES = """<nrml><sourceModel><sourceGroup tectonicRegion="Active Shallow Crust">
<pointSource id="p" name="P"><pointGeometry><Point><pos>23 38</pos></Point><upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>20</lowerSeismoDepth></pointGeometry><magScaleRel>WC1994</magScaleRel><ruptAspectRatio>1.5</ruptAspectRatio><truncGutenbergRichterMFD aValue="3" bValue="1" minMag="5" maxMag="6.5"/><nodalPlaneDist><nodalPlane probability="1" strike="0" dip="60" rake="-90"/></nodalPlaneDist><hypoDepthDist><hypoDepth probability="1" depth="10"/></hypoDepthDist></pointSource>
<simpleFaultSource id="f" name="F"><simpleFaultGeometry><LineString><posList>23 38 23.3 38.1</posList></LineString><dip>60</dip><upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>15</lowerSeismoDepth></simpleFaultGeometry><magScaleRel>WC1994</magScaleRel><ruptAspectRatio>2</ruptAspectRatio><incrementalMFD minMag="6" binWidth="0.1"><occurRates>0.002 0.001</occurRates></incrementalMFD><rake>-90</rake></simpleFaultSource>
</sourceGroup></sourceModel></nrml>"""
_LAYER = "<upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>20</lowerSeismoDepth>"
_SCALING = "<magScaleRel>WC1994</magScaleRel><ruptAspectRatio>1.5</ruptAspectRatio>"
_SPREADS = '<nodalPlaneDist><nodalPlane probability="1" strike="0" dip="60" rake="-90"/></nodalPlaneDist><hypoDepthDist><hypoDepth probability="1" depth="10" fixedDipFrac="0.3"/></hypoDepthDist>'
_LISTED = "<arbitraryMFD><magnitudes>6 6.5</magnitudes><occurRates>0.002 0.001</occurRates></arbitraryMFD>"
_AREA = f'<areaGeometry discretization="10"><Polygon><exterior><LinearRing><posList>23 38 24 38 23.5 39</posList></LinearRing></exterior></Polygon>{_LAYER}</areaGeometry>'
_SIMPLE = f"<simpleFaultGeometry><LineString><posList>23 38 23.2 38.1 23.4 38.1</posList></LineString><dip>60</dip>{_LAYER}</simpleFaultGeometry>"
_COMPLEX = "<complexFaultGeometry><faultTopEdge><LineString><posList>23 38 2 23.3 38 2</posList></LineString></faultTopEdge><intermediateEdge><LineString><posList>23 37.95 8 23.3 37.95 9</posList></LineString></intermediateEdge><faultBottomEdge><LineString><posList>23 37.9 15 23.3 37.9 15</posList></LineString></faultBottomEdge></complexFaultGeometry>"
_KITE = "<kiteSurface><profile><LineString><posList>23 38 0 23 37.9 15</posList></LineString></profile><profile><LineString><posList>23.3 38 0 23.3 37.9 15</posList></LineString></profile></kiteSurface>"
_GRIDDED = "<griddedSurface><posList>23 38 2 23.1 38 2 23.2 38 2 23 37.95 9 23.1 37.95 9 23.2 37.95 9</posList></griddedSurface>"
_PLANE = '<planarSurface><topLeft lon="23" lat="38" depth="2"/><topRight lon="23.2" lat="38" depth="2"/><bottomLeft lon="23" lat="37.95" depth="12"/><bottomRight lon="23.2" lat="37.95" depth="12"/></planarSurface>'
_QUAKE = '<magnitude>6.1</magnitude><rake>-90</rake><hypocenter lon="23.1" lat="37.97" depth="8"/>'
_POINTS = f'<multiPointSource id="m"><multiPointGeometry><posList>23 38 24 39</posList>{_LAYER}</multiPointGeometry>{_SCALING}{_SPREADS}'
_RUPTURE_KINDS = {
    "simpleFaultRupture": _SIMPLE,
    "complexFaultRupture": _COMPLEX,
    "griddedRupture": _GRIDDED,
    "multiPlanesRupture": _KITE * 2,
}
OTHER_SOURCES = [
    f'<nrml><sourceModel investigation_time="50"><sourceGroup tectonicRegion="Crust"{keys}>{sources}</sourceGroup></sourceModel></nrml>'
    for keys, sources in [
        ("", f'<areaSource id="a">{_AREA}{_SCALING}{_SPREADS}<taperedGutenbergRichterMFD aValue="3" bValue="1" minMag="5" maxMag="7" cornerMag="6.5"/></areaSource>'),
        ("", f'<complexFaultSource id="c">{_COMPLEX}{_SCALING}<YoungsCoppersmithMFD minMag="5" bValue="1" characteristicMag="6.5" binWidth="0.1" totalMomentRate="1e16"/><rake>90</rake></complexFaultSource>'),
        (' src_interdep="mutex" srcs_weights="0.4 0.6" grp_probability="0.5"', f'<kiteFaultSource id="k">{_KITE}{_SCALING}{_LISTED}<rake>0</rake></kiteFaultSource><characteristicFaultSource id="h"><surface>{_PLANE}</surface>{_LISTED}<rake>0</rake></characteristicFaultSource>'),
        ("", f'{_POINTS}<multiMFD kind="truncGutenbergRichterMFD" size="2"><a_val>3 2</a_val><b_val>1</b_val><min_mag>5</min_mag><max_mag>7</max_mag></multiMFD></multiPointSource>'),
        ("", f'{_POINTS}<multiMFD kind="incrementalMFD"><bin_width>0.2</bin_width><min_mag>5 5.5</min_mag><occurRates>0.1 0.02 0.03</occurRates><lengths>2 1</lengths></multiMFD></multiPointSource>'),
        (' rup_interdep="mutex"', f'<nonParametricSeismicSource id="n" rup_weights="0.3 0.7"><singlePlaneRupture probs_occur="0.9 0.1">{_QUAKE}{_PLANE}</singlePlaneRupture><griddedRupture probs_occur="0.7 0.2 0.1">{_QUAKE}{_GRIDDED}</griddedRupture></nonParametricSeismicSource>'),
    ]
]  # fmt: skip
CHANGING_TREES = [
    '<nrml><logicTree><logicTreeBranchSet branchSetID="m" uncertaintyType="sourceModel"><logicTreeBranch branchID="a"><uncertaintyModel>sources.xml faults.xml sections.xml</uncertaintyModel><uncertaintyWeight>1</uncertaintyWeight></logicTreeBranch></logicTreeBranchSet>'
    f'<logicTreeBranchSet uncertaintyType="{kind}" applyToBranches="a" {target}><logicTreeBranch branchID="b"><uncertaintyModel>{value}</uncertaintyModel><uncertaintyWeight>1</uncertaintyWeight></logicTreeBranch></logicTreeBranchSet></logicTree></nrml>'
    for kind, target, value in [
        ("maxMagGRRelative", 'applyToSourceType="point"', "0.2"),
        ("simpleFaultGeometryAbsolute", 'applyToSources="f"', _SIMPLE),
        ("incrementalMFDAbsolute", 'applyToSources="f"', '<incrementalMFD minMag="6" binWidth="0.1"><occurRates>0.002</occurRates></incrementalMFD>'),
    ]
]  # fmt: skip
TREE_INPUTS = {
    "sources.xml": NRML_SOURCES,
    "faults.xml": '<nrml><sourceModel investigation_time="1"><multiFaultSource id="u" tectonicRegion="Crust"><multiPlanesRupture probs_occur="0.9 0.1"><magnitude>6</magnitude><rake>0</rake><sectionIndexes indexes="s"/></multiPlanesRupture></multiFaultSource></sourceModel></nrml>',
    "sections.xml": f'<nrml><geometryModel><section id="s">{_KITE}</section></geometryModel></nrml>',
}
MULTI_FAULT_TREE = '<nrml><logicTree><logicTreeBranchSet uncertaintyType="sourceModel"><logicTreeBranch branchID="a"><uncertaintyModel>faults.xml sections.xml</uncertaintyModel><uncertaintyWeight>1</uncertaintyWeight></logicTreeBranch></logicTreeBranchSet></logicTree></nrml>'
MULTI_FAULTS = [
    f"{TREE_INPUTS['faults.xml']}\n{TREE_INPUTS['sections.xml']}",
    TREE_INPUTS["faults.xml"].replace('"s"', '"s,t"')
    + f'\n<nrml><geometryModel><section id="s">{_KITE}</section><section id="t">{_KITE}</section></geometryModel></nrml>',
]
LOGIC_TREE = """<nrml><logicTree logicTreeID="t">
<logicTreeBranchSet branchSetID="m" uncertaintyType="sourceModel"><logicTreeBranch branchID="a"><uncertaintyModel>sources.xml</uncertaintyModel><uncertaintyWeight>1</uncertaintyWeight></logicTreeBranch></logicTreeBranchSet>
<logicTreeBranchSet branchSetID="g" uncertaintyType="abGRAbsolute" applyToSources="p"><logicTreeBranch branchID="b"><uncertaintyModel>3 1</uncertaintyModel><uncertaintyWeight>0.4</uncertaintyWeight></logicTreeBranch><logicTreeBranch branchID="c"><uncertaintyModel>3.2 1.1</uncertaintyModel><uncertaintyWeight>0.6</uncertaintyWeight></logicTreeBranch></logicTreeBranchSet>
</logicTree></nrml>"""
RUPTURES = [
    "magnitude,lon,lat,depth_km,rake\n6.1,23.2,38.1,9,-90\n",
    "mw,lon,lat,depth,rake,dip,ztor,ul_lon,ul_lat,ur_lon,ur_lat,ll_lon,ll_lat,lr_lon,lr_lat\n6.1,23.1,37.97,8,-90,60,2,23,38,23.2,38,23,37.95,23.2,37.95\n",
    *(f"<nrml><{kind}>{_QUAKE}{shape}</{kind}></nrml>" for kind, shape in _RUPTURE_KINDS.items()),
    '<nrml><singlePlaneRupture><magnitude>6.1</magnitude><rake>-90</rake><hypocenter lon="23.1" lat="37.97" depth="8"/><planarSurface strike="90" dip="60"><topLeft lon="23" lat="38" depth="2"/><topRight lon="23.2" lat="38" depth="2"/><bottomLeft lon="23" lat="37.95" depth="12"/><bottomRight lon="23.2" lat="37.95" depth="12"/></planarSurface></singlePlaneRupture></nrml>',
]
LOSSES = [
    "date,loss (EUR m),currency\n1999-09-07,3000,EUR\n2014-01,150,EUR\n",
    "year,month,day,damage\n1985,9,19,4100\n1999,0,0,\n",
]
INDEX = "date,cpi\n2020-01-01,100\n2020-04-01,101.5\n"
CLAIMS = "date,loss,value,magnitude,lon,lat,event_lon,event_lat,depth,soil\n1994-01-17,500,10000,6.7,-118.5,34.2,-118.54,34.21,18,2\n"
DEALS = "Date,Deal,Peril,Expected loss,Spread\n2024-03-01,A Re,Earthquake,0.01,4.5%\n2024-05-01,B Re,Storm,0.02,\n"
EVENT_LOSSES = (
    "EventId,Rate,PerspValue,StdDevI,StdDevC,ExpValue\n7,0.01,1000,300,500,40000\n8,0.2,50.5,0,0,900\n"
)
YEAR_LOSSES = "Year,EventId,Day,Loss,Weight\n1,7,45,1000,0.25\n4,8,366,250.5,0.25\n"
PERIOD_LOSSES = "Period,PeriodWeight,EventId,Year,Month,Day,Hour,Minute,SummaryId,SampleId,Loss\n1,0.5,7,1,3,4,5,6,1,1,1000\n2,0.5,8,2,2,29,0,0,1,-1,250.5\n"
OED = {
    "location": "PortNumber,AccNumber,LocNumber,CountryCode,Latitude,Longitude,ConstructionCode,LocPerilsCovered,LocPeril,LocCurrency,BuildingTIV,ContentsTIV,LocDed6All,LocDedType6All,CondTag,NumberOfBuildings\n1,A,1,GR,38.1,23.2,5100,QQ1,QEQ,EUR,100000,5000,0.02,2,t,2\n1,A,2,GR,38.2,23.3,5150,QEQ;WW1,,EUR,300000,0,1000,0,,1\n",
    "account": "PortNumber,AccNumber,PolNumber,PolStatus,PolPerilsCovered,AccCurrency,LayerNumber,LayerAttachment,LayerLimit,LayerParticipation,CondTag,CondPriority,CondLimit6All,PolExpiryDate\n1,A,1,B,QEQ,EUR,1,1000,50000,0.5,t,1,20000,2030-01-01\n1,A,2,C,QEQ,EUR,2,51000,0,1,,1,0,\n",
    "info": "ReinsNumber,ReinsLayerNumber,ReinsPeril,ReinsCurrency,InuringPriority,ReinsType,PlacedPercent,CededPercent,OccAttachment,OccLimit,Reinstatement,ReinstatementCharge,ReinsPremium\n1,1,QEQ,EUR,1,CXL,1,0.5,1000,20000,2,0;1,500\n",
    "scope": "ReinsNumber,PortNumber,AccNumber,LocNumber,CountryCode,LOB\n1,1,A,1,,\n1,,,,GR,\n",
    "losses": "id,building,contents\n1/A/1,5000,100\n",
}
OED_CLASSES = "ConstructionCode,OccupancyCode,YearBuilt,NumberOfStoreys,taxonomy,description\n5100..5149,,..1985,-3,M,old\n5150,1000..,,1..3,C,low\n,,,,U,the rest\n"
OVERRIDES = [
    'simulation.paths=2000\nregion.0=20\nas_of=2025-06-01\nviews."other".exposure.exchange_rate={USD = 0.8}\n',
    "name=some text\nregion[1]=35.5\nsolvency.standard_formula=false\nexposure.source='other.csv'\n",
]
STUDY = """name = "fuzz"
currency = "EUR"
as_of = 2026-01-01
region = [19, 34, 29, 42]

[simulation]
paths = 1000

[exposure]
source = "book.csv"
columns = { value = "Somma" }

[solvency]
standard_formula = true
country = "GR"

[views.other.exposure]
source = "book.csv"
exchange_rate = { USD = 0.9 }
"""
POSTCODES = "postcode,lon,lat\n104 31,23.7,38\n10431,23.8,38\n00184,12.5,41.9\n"
CLASS_RULES = (
    "construction,year,floors,class,weight\nconcrete,unknown,,year = 1970,1\n"
    "brick; stone,..1985,1..3,M_H{floors},0.5\nbrick; stone,..1985,1..3,N,0.5\n"
)
SHAKEMAP = """<shakemap_grid event_id="made1" shakemap_version="1"><event magnitude="6" depth="9" lat="38.5" lon="23.5"/>
<grid_specification lon_min="23" lat_min="38" lon_max="24" lat_max="39" nlon="2" nlat="2"/>
<grid_field index="1" name="LON" units="dd"/><grid_field index="2" name="LAT" units="dd"/>
<grid_field index="3" name="PGA" units="%g"/><grid_field index="4" name="STDPGA" units="ln(g)"/>
<grid_data>
23 39 10 0.5
24 39 12 0.5
23 38 20 0.4
24 38 0 0.6
</grid_data></shakemap_grid>
"""
STATIONS = "STATION_ID,LONGITUDE,LATITUDE,PGA_VALUE,PGA_LN_SIGMA,SA(0.3)_VALUE,VS30\na,23.1,38.1,0.2,0,0.4,400\nb,23.1,38.1,0.1,0.3,,\n"
MOTION_TREE = """<nrml><logicTree logicTreeID="g">
<logicTreeBranchSet branchSetID="s" uncertaintyType="gmpeModel" applyToTectonicRegionType="Active Shallow Crust">
<logicTreeBranch branchID="a"><uncertaintyModel>BooreEtAl2014</uncertaintyModel><uncertaintyWeight>0.4</uncertaintyWeight></logicTreeBranch>
<logicTreeBranch branchID="b"><uncertaintyModel>[KothaEtAl2020ESHM20]
sigma_mu_epsilon = 1.5
c3_epsilon = -1.7</uncertaintyModel><uncertaintyWeight>0.6</uncertaintyWeight></logicTreeBranch>
</logicTreeBranchSet></logicTree></nrml>"""
JOB_INPUTS = {
    "sources.xml": NRML_SOURCES,
    "tree.xml": LOGIC_TREE,
    "motion.xml": MOTION_TREE,
    "exposure.xml": NRML_EXPOSURE,
    "fragility.xml": NRML_DAMAGE[0],
    "vulnerability.xml": NRML_DAMAGE[1],
    "rupture.xml": RUPTURES[0],
}
_JOB = """[general]
description = made up
random_seed = 23
reference_vs30_value = 600
truncation_level = 3
maximum_distance = {"Active Shallow Crust": 200, "default": 100}
"""
_SOURCES = """source_model_logic_tree_file = tree.xml
gsim_logic_tree_file = motion.xml
investigation_time = 50
width_of_mfd_bin = 0.1
rupture_mesh_spacing = 5
minimum_magnitude = 5
"""
JOBS = [
    f"""{_JOB}{_SOURCES}calculation_mode = classical
sites = 23.1 38.1, 23.2 38.0
intensity_measure_types_and_levels = {{"PGA": logscale(0.01, 2, 10), "SA(1.0)": [0.1, 0.2]}}
[output]
poes = 0.1 0.02
quantiles = 0.16, 0.84
hazard_maps = true
""",
    f"""{_JOB}{_SOURCES}calculation_mode = event_based_risk
exposure_file = exposure.xml
structural_vulnerability_file = vulnerability.xml
ses_per_logic_tree_path = 20
number_of_logic_tree_samples = 10
ground_motion_correlation_model = JB2009
ground_motion_correlation_params = {{"vs30_clustering": True}}
return_periods = [100, 200]
asset_correlation = 0
""",
    f"""{_JOB}calculation_mode = scenario
rupture_model_file = rupture.xml
gsim = BooreEtAl2014
region = 23 38, 23.5 38, 23.5 38.5
region_grid_spacing = 20
intensity_measure_types = PGA, SA(0.3)
number_of_ground_motion_fields = 100
""",
]
