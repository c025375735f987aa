"""The command's words for each remedy."""

from jaxrec.errors import Action, Wording

WORDING: Wording = {
    Action.GIVE_VALUE: "give {} a value with --known",
    Action.GIVE_KNOWN_VALUE: "give {} a value with --known if you know it, as from earlier tests of like units",
    Action.FREE: "estimate it with --free",
    Action.FREE_ONE: "estimate one with --free to get an interval",
    Action.MOVE_SUPPORT: "change loc or scale with --known or --free",
    Action.TWO_FAMILIES: "give each side a family: --family strength=NAME --family stress=NAME",
    Action.CHECK_FORMULA: "",
    Action.CHECK_COVERAGE: "check how often it is right with jaxrec fit --check, and raise --level if it falls short",
    Action.ASK_FOR_BOUND: "",
    Action.USE_SAMPLE: "{} with --data sample",
    Action.USE_RECORDS: "these run the other way: use --data {0}-records",
    Action.EXTRACT: "extract the records with --extract",
    Action.EXTRACT_PEAKS: "if these are a whole series, take its peaks with --extract",
    Action.KEEP_TIMES: "if you must use only the records, keep their times with --keep-times",
    Action.DEFAULT_METHOD: "leave out --method",
    Action.USE_METHOD: "use --method {}",
    Action.RESAMPLE: "try --method bootstrap-t or --bayes",
    Action.USE_PRIORS: "use --bayes with a --prior for each parameter",
    Action.GIVE_PRIOR: 'give {0} a proper prior, such as --prior "{1}={3}" in suitable units',
    Action.USE_FIT: "{} the results without --bayes",
    Action.STATE_CONDITIONS: 'state the conditions, as in --at "{1}"',
    Action.MODEL_TREND: "keep the records' times and add --depends time, which counts the trials from 1",
    Action.FOLLOW: "{0} give --depends {2} with --at",
    Action.SHARE_NOTHING: "fit them apart, with --shared none",
    Action.USE_INTERVALS: "if the values were rounded, give the two ends of each with --until",
    Action.UNFIX: "leave out --known for {}",
    Action.COMPARE: "{} with jaxrec compare",
    Action.MIXTURE: "if there are two kinds of unit or of failure, fit a mixture with --family {2}{1}+{1}",
    Action.DEFECTIVE: "The failures die away while many units run on. If only a share can fail, give "
    "--family {2}defective-{1}.",
    Action.OPTION: "{0} --{1}",
    Action.OPTION_VALUE: "{0} --{1} {2}{3}",
    Action.IN_PYTHON: "{} (in Python)",
}
