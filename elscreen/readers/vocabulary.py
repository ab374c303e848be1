"""The names and patterns by which the field's files mark what is what."""

import re
from collections.abc import Iterable, Sequence

from elscreen.core.names import plain


def _names(text: str) -> list[str]:
    return text.split()


def first_named(columns: Iterable[str], names: Sequence[str]) -> str | None:
    """The column that has the earliest of `names`."""
    by_plain = {plain(column): column for column in reversed(list(columns))}
    return next((by_plain[name] for name in names if name in by_plain), None)


SAMPLE_ID_NAMES = _names(
    "sampleid sample samplename sampleidentifier samples geoaccession cellid barcode id run"
)
SUBJECT_NAMES = _names(
    "patient patientid subject subjectid participant donor individual animal mouse specimen"
)
PROTEIN_ID_NAMES = _names("proteinids majorityproteinids proteinid protein proteins proteingroup")
GENE_ID_NAMES = _names(
    "geneid ensemblgeneid ensemblid ensembl ensgene idref probeid probesetid probeset probe "
    "featureid feature otuid transcriptid targetid trackingid txid id gene genes name"
)
SYMBOL_NAMES = _names(
    "genesymbol genesymbols symbol hugosymbol hgncsymbol mgisymbol prgenesymbol genename genenames "
    "externalgenename geneshortname featurename gene genes"
)
# In a long table, both kinds of id repeat.
LONG_SAMPLE_NAMES = _names("sampleid samplename sampleidentifier sample rfilename filename run")
LONG_GENE_NAMES = _names(
    "geneid ensemblid assay assayname targetname target detector detectorname gene genename "
    "genesymbol symbol protein proteinid pgproteingroups proteingroup feature featureid probeid "
    "probe analyte marker olinkid otuid otu asv taxon"
)
CHROMOSOME_NAMES = _names("chr chrom chromosome chromosomename seqnames seqname contig scaffold")
START_NAMES = _names("start chromstart startposition pos position")
END_NAMES = _names("end chromend endposition stop")
MASS_NAMES = _names("rowmz mz mzmed averagemz")
# Columns that describe a gene without naming it. Position alone may be a sample's, on its plate.
DESCRIPTIVE_NAMES = CHROMOSOME_NAMES + START_NAMES[:3] + END_NAMES + MASS_NAMES
DESCRIPTIVE_NAMES += _names(
    "strand length genelength effectivelength exoniclength width gccontent percentgc description "
    "biotype transcriptids genebiotype genetype locus cytoband gweight total sum mean average "
    "basemean nsequences nproteotypicsequences proteotypic precursorcharge mzmin mzmax rtmed rtmin "
    "rtmax npeaks retentiontime"
)
ENTREZ_NAMES = _names("entrez entrezid entrezgene entrezgeneid ncbigeneid locusid prgeneid")
ANNOTATION_NAMES = frozenset(GENE_ID_NAMES + SYMBOL_NAMES + DESCRIPTIVE_NAMES + ENTREZ_NAMES)
ROW_NUMBER_NAMES = frozenset(["", *_names("x unnamed0 level0 index row no nr n v1")])

# These three are sought in a column's words, joined by spaces.
STATISTIC = re.compile(
    r"\b(p ?val(ue)?s?|q ?val(ue)?s?|p ?adj(ust(ed)?)?|adj p|fdr|lfc ?se|base ?mean\w?|ave ?expr"
    r"|(log ?2? ?)?fold ?change|log ?2? ?fc|l2?fc|t ?stat(istic)?|test stat|dispersion|bead stderr"
    r"|avg nbeads|detection ?pval(ue)?)\b|^(log ?cpm|stat|statistic|detection|narrays)( \d+)?$"
)
SUMMARY_COLUMN = re.compile(
    r"\b(means?|average|avg|median|stdev|variance)\b"
    r"|^(row ?)?(sums?|totals?|means?|min|max|sd|std|var)( (counts?|reads|[fr]pkm|[tc]pm))?$"
    r"|^(gene|transcript|tx|exon|probe) (start|end|length|strand|chr)( bp)?$|^gc( percent)?$"
)
SHORT_STATISTIC = re.compile(r"^(t|b|f|z|p|q|lr|fc|se|ci [lr]|rank|score)$|\b(sd|sem|fc)$")

TOTAL_ROW = re.compile(r"(grand )?totals?:?|sum|mean|average", re.IGNORECASE)
_READS = r"([ _.-]?(reads?|counts?|fragments))"
# The counters of HTSeq (with two, one or no underscores, by version), STAR, featureCounts, samtools
# and HUMAnN, and what people add in a spreadsheet.
SUMMARY_ROW = re.compile(
    r"(x?_{0,2}|n[_.])(no.?features?|ambiguous|too.low.aqual|not.aligned|alignment.not.unique"
    r"|multi.?mapp(ed|ing|ers)|(un|uniquely.)?(mapped|assigned)|unaligned"
    rf"|ungrouped|unintegrated|not.(mapped|assigned)){_READS}?|unassigned[ _.][a-z_]+|\*"
    rf"|(grand.|sub|col(umn)?.?)?(totals?|sums?)(.(mapped|assigned|of))?{_READS}?:?"
    r"|gesamt|summe|mean|average|median|lib(rary)?.?sizes?|(size|norm).?factors?|sequencing.depth",
    re.IGNORECASE,
)
DECOY_ID = re.compile(r"REV__|CON__|rev_(sp|tr)\||contam_|DECOY_")
DECOY_FLAGS = _names("reverse decoy potentialcontaminant contaminant onlyidentifiedbysite")
# NanoString's and Olink's classes of probes that measure no gene. Housekeeping genes are genes.
CONTROL_COLUMNS = _names("codeclass classname assaytype")
CONTROL_CLASS = re.compile(
    r"(?i)positive|negative|ligation|spike.?in|binding|purification|(ext|inc|amp|det)_ctrl"
)
CONTROL_ID = re.compile(
    r"(POS|NEG)_[A-H] ?(\([\d.]+\))?$|NegProbe"
    r"|(?i:(extension|incubation|amplification|detection) control|(ext|inc|amp|det) ctrl)"
)
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
EXCEL_DATE = re.compile(
    rf"\d\d?[-. ]+{_MONTH}(-\d+)?|{_MONTH}-\d\d"
    r"|\d{4}-\d\d-\d\d([ T][\d:]+)?|\d\d?/\d\d?/\d{2,4}",
    re.IGNORECASE,
)
# A date as its count of days (1998 to 2036), and a RIKEN id such as 2310009E13 as a float.
EXCEL_NUMBER = re.compile(r"(3[6-9]|4\d)\d{3}(\.0)?|\d([.,]\d+)?[eE]\+\d+|\d{9,}0{3}")
GENE_ID = re.compile(
    r"ENS[A-Z]*[GT]\d{6}|FBgn\d|WBGene\d|AT[1-5CM]G\d{5}|Y[A-P][LR]\d{3}[CW]|ILMN_\d|[NX][MR]_\d"
    r"|A_\d\d_P\d|cg\d{8}|.*_at$|(?i:(gene|feature|probe)[-_ ]?\d+$|(RP[LS]|ZNF|SLC|TMEM|LINC)\d)"
)
SAMPLE_ID = re.compile(
    r"GSM\d|[SED]R[RXS]\d{5}|TCGA[-.]|GTEX[-.]|.*[ACGT]{12}|.*\.bam$"
    r"|(?i:(sample|cell|patient|subject|donor)[-_ ]?\d+$)"
)
# Weaker signs, for small tables.
FEATURE_NAME = re.compile(
    r"(?i:(g|f|feat|var|prot|protein|met|metabolite|marker|peak|otu|asv)[-_ .]?\d+$"
    r"|(\w+-)?mir-?\d|gene[-:_]|[a-z\d]+_(rs)?\d{5}$)"
)
SAMPLE_NAME = re.compile(
    r"(?i:(s|pt|pat|subj|ind|mouse|rat|animal|case|ctrl|control|wt|ko|treated|untreated|tumou?r"
    r"|normal|.*rep)[-_ .]?\d+$)|P[-_]?\d{1,3}$"
)
SYMBOL = re.compile(r"([A-Z][A-Z\d-]{2,9}|[A-Z][a-z]{1,5}\d[a-z\d]*)$")
