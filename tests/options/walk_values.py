"""What the walk tries: commands that work, and another value for each of their options."""

RAW = "--strikes table.csv"
GLM = "--strikes glm_*.nc --gaps zero"
TRAINING = "--met wrfout --strikes table.nc -o out.nc"
DAY = "--met days --strikes days.nc --end 2020-07-02T00 -o out.nc"
GLOBE = "| --start 2020-07-01T03 --end 2020-07-01T00"
EFFICIENCY = "seen.nc --min-flashes 100 --min-cells 10"

# Each command in several contexts. Anything after " | " replaces values of VALUES there.
CONTEXTS = {
    "run": {
        "a strikes file": "--met wrfout --strikes table.nc --params params.nc -o out.nc",
        "a table": f"--met wrfout {RAW} --column-out out.nc",
        "GLM": f"--met wrfout {GLM} --yield optical-energy --flashes-out out.nc",
        "by rate": "--met wrfout --strikes table.nc --column-out out.nc --yield flash-rate --molsn 200 "
        "--rate-exponent -0.3 --min-flash-rate 0.0001 --max-flash-rate 100",
        "filled gaps": "--met wrfout --strikes gappy.nc --molsnic 100 --fill-with price --column-out out.nc",
        "pnldn": "--met wrfout --params regression.nc --molsn 200 --molsnic 100 --ocean-factor 0.7 -o out.nc"
        " | --rain-timing current",
        "mnldn": "--met wrfout --scheme mnldn --params monthly.nc --host camx -o out.nc",
        "price": "--met wrfout --scheme price --profile profile.csv --profile-column one -o out.nc",
        "CUTOP": "--met cutop --scheme price --column-out out.nc",
        "resolved storms": "--met resolved --scheme mccaul --profile decaria --host wrf-chem -o out.nc",
        "cape-rain": "--met wrfout --scheme cape-rain --layers layers.txt --host cmaq -o out.nc | --layers wrfout",
        "factors": "--met wrfout --scheme precipitation --params factors.nc --flashes-out out.nc",
        "add-to": "--met cutop --scheme wrf --host wrf-chem --add-to wrfchemi -o out.nc | --add-to wrfchemi_once",
        "a global model": f"--met globe.nc --scheme mass-flux --flash-scaling 1 --molsnic 100 -o out.nc {GLOBE}",
        "ukca": f"--met globe.nc --scheme price --column-out out.nc {GLOBE}",
    },
    "grid": {
        "a table": "table.csv --grid wrfout -o out.nc",
        "strokes": "table.csv --grid wrfout --group-strokes --intracloud --efficiency efficiency.nc -o out.nc"
        " | --rows flashes",
        "GLM": "glm_*.nc --gaps zero --grid wrfout -o out.nc",
        "a map": "density.nc --density-variable one --grid GRIDDESC --grid-name A -o out.nc",
    },
    "params": {
        "a land mask": "--grid wrfout -o out.nc",
        "another file": "--grid wrfout --from params.nc --ocean-factor 0.7 -o out.nc | --from regression.nc",
        "strikes": "--met wrfout --strikes both.nc -o out.nc | --from regression.nc",
    },
    "regrid": {
        "emissions": "simple.nc --grid GRIDDESC --grid-name A -o out.nc",
        "strikes": "table.nc --grid GRIDDESC --grid-name A -o out.nc",
    },
    "export": {"factors": "--params factors.nc -o out.lnox | --params regression.nc"},
    "fit monthly": {"a table": f"--met wrfout {RAW} -o out.nc"},
    "fit efficiency": {"a table": "--strikes table.csv more.csv --reference more.nc --grid wrfout -o out.nc"},
    "fit regression": {
        "hourly": f"{DAY} | --end 2020-07-02T02",
        "paper": f"{DAY} --method paper --period hour | --method hourly --end 2020-07-02T02",
    },
    "fit scaling": {
        "strikes": f"{TRAINING} --scheme precipitation",
        "a flash rate": "--met cutop --scheme price --flash-rate 1 -o out.nc | --by land-water",
        "nitrogen": "--met wrfout --scheme cape-rain --tg-n 0.001 --molsnic 100 -o out.nc | --by land-water",
    },
    "evaluate": {
        "files": f"simple_flashes.nc {RAW} --json",
        "a ranking": "--met days --strikes days.nc --schemes simple --json | --end 2020-07-02T20 --schemes pnldn",
    },
    "satellite retrieve": {
        "BEHR": "omi.hdf -o out.nc",
        "TROPOMI": "s5p.nc --with-lightning lit --without-lightning unlit -o out.nc",
    },
    "satellite column": {
        "BEHR": "omi.hdf --model lit -o out.nc --json",
        "TROPOMI": "s5p.nc --model lit -o out.nc --json",
    },
    "satellite efficiency": {
        "flashes": f"{EFFICIENCY} --flashes flashes.csv --json",
        "strokes": f"{EFFICIENCY} --strokes flashes.csv --min-strokes 100 --json",
    },
    "satellite sweep": {"flashes": f"{EFFICIENCY} --flashes flashes.csv --vary window-hours=2 --json"},
    "summary": {"all totals": "simple.nc --json", "one total": "simple.nc --by layer --json"},
    "compare": {"two runs": "simple.nc price.nc --json"},
}

# To save time, these contexts walk only the headings of --help-all whose options they bear on. The others walk all.
_TABLES = ("reading observed flashes", "reading tables of flashes", "detection efficiency")
_FLASHES = ("inputs", "flash scheme", "intracloud flashes and the ocean")
FOCUS = {
    ("run", "a table"): (*_TABLES, "output"),
    ("run", "GLM"): (*_TABLES, "output", "intracloud flashes and the ocean", "moles per flash"),
    ("run", "filled gaps"): (*_FLASHES, "finding storms"),
    ("run", "pnldn"): (*_FLASHES, "moles per flash"),
    ("run", "mnldn"): (*_FLASHES, "host model"),
    ("run", "resolved storms"): ("host model", "vertical profile", "finding storms"),
    ("run", "cape-rain"): (*_FLASHES, "output", "host model"),
    ("run", "factors"): (*_FLASHES, "output", "moles per flash"),
    ("run", "a global model"): (*_FLASHES, "reading global meteorology", "vertical profile", "finding storms"),
    ("run", "ukca"): ("output", "flash scheme", "finding storms"),
    ("fit scaling", "a flash rate"): (*_FLASHES, "moles per flash", "finding storms"),
    ("grid", "strokes"): _TABLES[1:],
    ("fit regression", "paper"): ("method",),
    ("fit scaling", "nitrogen"): (*_FLASHES, "moles per flash"),
    ("satellite sweep", "flashes"): ("output",),
    ("satellite efficiency", "strokes"): ("inputs", "detection efficiency"),
}

# A value for every option, which is not its default. Add a new option here.
VALUES = """
--met shorter  --strikes more.nc  --params params9.nc  --grid window.nc  --grid-name B  --config start.toml
--start 2020-07-01T02  --end 2020-07-01T01  --variables temperature=warmer  --levels down  --strike-units km-2/day
--output out2.nc  --column-out out3.nc  --flashes-out out4.nc  --layers layers.txt  --format ioapi4
--cycle 2020-07-01T00  --leads 1-3  --member 1
--weights weights.nc  --host hemco  --step 30  --add-to wrfchemi  --camx-zone 6  --wrf-stream main

--scheme simple  --plugin mine.py  --share-by precipitation  --fill-with precipitation  --rain-timing previous
--sea-ratio 0.5
--rain total  --price-variant luhar  --land-exponent 4  --grid-scaling none  --ukca-area no  --cell-area nominal
--threshold 0.3  --gamma 0  --flash-scaling 3
--cloud-method any-cloud  --min-cloud-top 11000  --min-rain 0.5  --min-resolved-rain 0.5  --min-condensate 5e-3
--iccg 7  --smooth-iccg 7.5  --iccg-by month  --ocean-factor 0.4  --coast-km 15
--yield gmi-low  --peak-current 20  --molsn 123  --molsnic 45  --reference-energy 100
--rate-exponent -0.5  --min-flash-rate 0.05  --max-flash-rate 0.002  --rate-box-deg 0
--profile pickering  --pressure met  --fallback-top 8000  --stretch nonzero  --profile-column two
--weight-by-pressure  --anchor 5,-15

--columns lat=other  --ignore-columns type  --types CG=IC,IC=CG  --timezone +01:00  --date-order dmy
--rows strokes  --sensor satellite
--weak-positive 15  --group-strokes  --group-ms 100  --group-km 0.5  --intracloud  --drop-flagged  --skip-bad
--gaps scale  --quiet-days  --reach 270.15,0,300,60  --reach-km 20  --nldn-reach-km 0  --density-variable two
--network wwlln
--efficiency 0.5  --efficiency-bounds 0.5,0.6  --ic-flash-efficiency 0.3  --ic-stroke-efficiency 0.3

--reference table.nc  --from params9.nc  --extrapolate  --restore-total  --method paper  --period day  --min-points 50
--climatology climatology.nc  --flash-rate 2  --tg-n 0.002  --by domain  --regions regions.nc  --cap 0.001
--scale-to 2/s  --schemes simple  --train 2020-07-01  --test 2020-07-02  --band-deg 1  --shift 1  --tolerance 0

--with-lightning brighter  --without-lightning darker  --model brighter  --min-quality 0.5  --max-radiance-fraction 0.2
--averaging pixels
--flashes fewer.csv  --strokes fewer.csv  --cell-deg 0.5  --box-deg 0.5  --min-cells 500  --min-radiance-fraction 0.99
--max-cloud-hpa 300  --min-flashes 400  --min-strokes 800  --window-hours 1  --lifetime-hours 9  --flash-ages paper
--min-model-flashes 5  --min-lightning-share 0.999  --min-model-cloud 0.4  --vary lifetime-hours=6  --wind-speed 10
"""

# Where a command takes other values than the rest.
OWN_VALUES = {
    "params": "--config iccg.toml",
    "regrid": "--config format.toml",
    "fit scaling": "--scheme mass-flux",
    "evaluate": "--by month",
    "summary": "--by hour",
}

# These say how the work is done or shown, and other tests show that they leave the result as it is.
MANNER = "--help --help-all --quiet --debug --json --csv --dry-run --overwrite --resume --workers --scheduler"
MANNER += " --verbose"

# These say what to do if the inputs have some feature, which the walk's inputs lack.
AWAITING_DATA = {
    "--skip-bad": "a damaged row or granule",
    "--quiet-days": "a day without rows",
    "--date-order": "a date such as 01/07/2020",
    "--nldn-reach-km": "a cell beyond the US",
    "--extrapolate": "a cell beyond the map",
}
