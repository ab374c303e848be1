# Written by tools/generate.py.
additionalProperties: false
description: One analysis.
properties:
  orientation:
    default: auto
    description: What the rows of the matrix are. `auto` finds the side that holds the sample sheet's
      ids. Set it if `elscreen inspect` shows genes and samples swapped.
    enum:
    - auto
    - genes_in_rows
    - samples_in_rows
    title: Orientation
    type: string
  id_column:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: The sample sheet's column of sample ids. Unset, it is the column that matches the matrix
      best. Set it if two columns match.
    title: Id Column
  gene_column:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: The matrix's column (in h5ad and loom, attribute) of gene ids. Set it to name genes by
      another annotation than the first.
    title: Gene Column
  annotation_columns:
    default: []
    description: Columns of a matrix table that hold numbers but no expression. Text columns and usual
      names such as Length and Entrez_Gene_Id need no listing.
    items:
      type: string
    title: Annotation Columns
    type: array
  layer:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: 'Which values to read, of several: a layer of AnnData or loom (`raw` for `.raw`), a genome
      or feature type of 10x data, or one of each sample''s columns (`fpkm`, `iBAQ`, `reverse`). Unset,
      it is the main matrix or the counts. Avoid scaled values.'
    title: Layer
  tcga_sample_type:
    default: tumour
    description: 'Which of a patient''s TCGA samples to take if the sheet lists patients: `tumour`, `normal`,
      or a code of the barcode such as `06`.'
    pattern: ^(tumou?r|normal|\d\d?)$
    title: Tcga Sample Type
    type: string
  sheet:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: The worksheet that holds the matrix, if it is not the first.
    title: Sheet
  samples_sheet:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: The worksheet that holds the sample sheet, if it is not the first.
    title: Samples Sheet
  encoding:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: The code page, such as `cp1251`, of text that is not Unicode. Set it if accented names
      come out wrong.
    title: Encoding
  separator:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: 'What divides the cells of a text file: `tab`, `comma`, `semicolon`, `space` or one character.
      Set it if `elscreen inspect` shows the wrong columns.'
    title: Separator
  decimal:
    default: auto
    description: The decimal mark of a file whose numbers do not show it, such as one that has only the
      likes of 1,234. Set it when a message asks.
    enum:
    - auto
    - .
    - ','
    title: Decimal
    type: string
  expression:
    default: ''
    description: 'The expression matrix: a file, or a folder (10x, zarr, or one file a sample). Required.'
    title: Expression
    type: string
  samples:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: The sample sheet, one row a sample. Leave it out if the matrix has its own sample table
      (h5ad, loom, GCT 1.3, GEO) or the response is a gene.
    title: Samples
  response:
    anyOf:
    - type: string
    - items:
        type: string
      type: array
    default: ''
    description: 'What to explain: a column of numbers or of labels, or a gene of the matrix by id or
      symbol. Required. In the workflow, a list gives an analysis for each.'
    title: Response
  index:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: For the varying model, the numeric column along which effects may change, such as age.
    title: Index
  covariates:
    default: []
    description: 'Columns to adjust for, such as batch or sex: a list, or `a,b`.'
    items:
      type: string
    title: Covariates
    type: array
  subset:
    anyOf:
    - additionalProperties: true
      type: object
    - items: {}
      type: array
    - type: string
    default: {}
    description: 'Keep only the samples that meet a condition on the sheet: `COL=A,B`, `COL!=A,B` or `COL>=50`;
      a list of such; or a mapping. `sample!=S3,S7` leaves out single samples. Letter case, spaces and
      1 against 1.0 do not matter.'
    title: Subset
  gene_names:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: A table with a column of the matrix's gene ids and one of symbols, to show beside them.
    title: Gene Names
  subject:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: The column that says whom each sample came from, if some gave several.
    title: Subject
  contrast:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: Two classes of the response to compare, as `A vs B`. The effect is A less B, and the
      variance comes from all samples. In the workflow, a list gives an analysis for each.
    title: Contrast
  reference:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: The class of the response, such as the control, that each other class is compared with.
      With two classes it only fixes the sign.
    title: Reference
  group:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: 'A column of labels, such as genotype or treatment. The question is then whether a gene''s
      relation to the response differs between these groups: an interaction or, under `trend`, curves
      that differ beyond their level.'
    title: Group
  group_reference:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: The group that the others are compared with, which fixes the sign of `effect`. Unset,
      it is the one that reads as a control, else the first in the alphabet.
    title: Group Reference
  period:
    anyOf:
    - type: number
    - type: 'null'
    default: null
    description: For `trend`, the length of a cycle, such as 24 for hours.
    title: Period
  adjustment:
    default: full
    description: '`full` lets numeric covariates bend, permutes within batches, takes the subject as the
      unit of evidence, and uses unpaired samples. `basic` does none of these, as in release 0.1.'
    enum:
    - full
    - basic
    title: Adjustment
    type: string
  sample_effects:
    default: remove
    description: If the samples' depth or spread goes with the response, `remove` keeps that out of each
      gene's evidence. With `keep` it is only warned of.
    enum:
    - remove
    - keep
    title: Sample Effects
    type: string
  hidden_factors:
    anyOf:
    - maximum: 100
      minimum: 0
      type: integer
    - const: auto
      type: string
    default: auto
    description: How many hidden factors, such as unrecorded batches, `specific_p` allows for. `auto`
      lets the data decide, and 0 leaves that column empty.
    title: Hidden Factors
  event:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: For survival, the column that says if the event was seen. The response is then the time.
    title: Event
  positive:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: The label of a two-level response that is coded 1, or the value of `event` that is the
      event. Unset, it is the one that does not read as the control (DMSO, healthy, WT) or, with a warning,
      the later in the alphabet.
    title: Positive
  categorical:
    default: []
    description: Covariates, or the response, whose numbers are only names, such as clusters 0 to 7. A
      covariate named like a patient or a batch needs no listing.
    items:
      type: string
    title: Categorical
    type: array
  missing_values:
    default: []
    description: Values of the sheet that mean missing, as `-9` for every column in use or `age=999` for
      one. Unset, codes such as -999 and `Unknown` are recognised, with a warning. `NA` turns that off.
      With `region=`, NA is a label in that column.
    items:
      type: string
    title: Missing Values
    type: array
  counts:
    anyOf:
    - type: boolean
    - const: auto
      type: string
    default: auto
    description: Whether the values are counts (raw, estimated or logged), which are filtered, normalised
      and logged. Set it if the log shows that `auto` judged wrongly.
    title: Counts
  normalisation:
    default: auto
    description: How to remove sequencing depth. `auto` is `tmm` for bulk counts, `library_size` for single-cell
      counts and `none` for other values.
    enum:
    - auto
    - tmm
    - library_size
    - none
    title: Normalisation
    type: string
  log_transform:
    anyOf:
    - type: boolean
    - const: auto
      type: string
    default: auto
    description: Whether to take log2(1 + value). `auto` does so for counts only. Turn it on for TPM or
      FPKM to get more even curves.
    title: Log Transform
  min_count:
    anyOf:
    - minimum: 0
      type: number
    - type: 'null'
    default: null
    description: The count from which a gene is taken as expressed in a sample. Unset, it is 5 for bulk
      data and 1 for single cells. 0 turns the filter off.
    title: Min Count
  min_samples:
    default: 3
    description: Keep a gene that reaches `min_count` in this many samples. Keep it below the size of
      the smallest group of interest. Where that has only two, 3 counts as 2.
    minimum: 0
    title: Min Samples
    type: integer
  max_missing:
    default: 0.5
    description: Drop a gene that is missing in more than this share of the samples, unless one class
      has it in most samples and within this share. 0 keeps complete genes only.
    maximum: 1
    minimum: 0
    title: Max Missing
    type: number
  max_missing_per_sample:
    default: 0.9
    description: Drop a sample that lacks more than this share of the genes. Lower it to leave out failed
      assays.
    maximum: 1
    minimum: 0
    title: Max Missing Per Sample
    type: number
  by:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: In the workflow, a column such as the cell type. Each of its levels gets an analysis
      of its own.
    title: By
  outdir:
    default: results
    description: The folder for the results.
    title: Outdir
    type: string
  gene_sets:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: A GMT file of gene sets, such as MSigDB's pathways, to test by permuting the samples.
      Its genes are matched to the matrix's ids and symbols.
    title: Gene Sets
  fdr:
    default: 0.05
    description: The false discovery rate at which genes and gene sets are counted, listed and drawn as
      significant. No p-value or q-value depends on it.
    exclusiveMaximum: 1
    exclusiveMinimum: 0
    title: Fdr
    type: number
  model:
    default: marginal
    description: 'The question: `marginal` (which genes bear on the response?), `varying` (whose effect
      depends on `index`, or is constant?) or `trend` (which genes vary along the response, taken as time
      or dose?).'
    title: Model
    type: string
  method:
    default: el
    description: The screener. The others, in screeners.md, are for comparison.
    title: Method
    type: string
  bandwidth:
    anyOf:
    - type: number
    - items:
        type: number
      type: array
    - type: string
    - type: 'null'
    default: null
    description: For `el`, window half-widths as shares of the samples, in place of the tuned scales.
      For `el_literal`, `cv`, `reference` or a share of the feature's range.
    title: Bandwidth
  shapes:
    default: learned
    description: '`learned` fits the weight of each shape of effect to this study, except under `trend`.
      With `fixed` a gene''s statistic does not depend on the other genes.'
    title: Shapes
    type: string
  moderated:
    default: true
    description: Whether moderated F tests join the empirical likelihood, as small studies need. With
      false, only ranks and empirical likelihood count, as in release 0.1.
    title: Moderated
    type: boolean
  curves:
    default: both
    description: '`both` finds a response that bends along a gene, and a gene that bends along a numeric
      response. `along_gene` asks only the first, as the paper does.'
    title: Curves
    type: string
  response_transform:
    default: clip
    description: 'How the screen tames a continuous response: `clip` at 2.5 robust standard deviations,
      `rank`, or `none` if the extreme values are what matters.'
    title: Response Transform
    type: string
  permutations:
    anyOf:
    - type: integer
    - const: auto
      type: string
    default: auto
    description: Null draws for each pattern of ties. Raise it to rely less on the fitted tail of small
      p-values. 0 ranks without p-values.
    title: Permutations
  seed:
    default: 0
    description: Seeds the null draws, the folds and the halves.
    title: Seed
    type: integer
  count:
    anyOf:
    - type: integer
    - type: 'null'
    default: null
    description: How many genes each screen passes to the refit. Unset, n/log n, at most 30. For `trend`,
      how many are selected; unset, those with q ≤ 0.05.
    title: Count
  threshold:
    anyOf:
    - type: number
    - type: 'null'
    default: null
    description: In place of `count`, pass genes whose statistic reaches this.
    title: Threshold
  q_value:
    anyOf:
    - type: number
    - type: 'null'
    default: null
    description: In place of `count`, pass genes up to this q-value, and as many in later rounds.
    title: Q Value
  max_rounds:
    default: 6
    description: Stop after this many rounds. 1 screens and refits once.
    title: Max Rounds
    type: integer
  max_selected:
    default: 30
    description: Stop once this many genes are selected.
    title: Max Selected
    type: integer
  rescreen:
    default: residual
    description: 'What later rounds screen against: the fit''s `residual`, or as in the `paper` the response
      itself.'
    title: Rescreen
    type: string
  predictor:
    default: stack
    description: '`stack` joins the additive fit with ridges on all genes, and runs the folds even without
      `validation`. `additive` predicts from the selected genes alone.'
    title: Predictor
    type: string
  signature_size:
    default: 20
    description: The most genes in the signature, the weighted sum of signature.tsv.
    exclusiveMinimum: 0
    title: Signature Size
    type: integer
  validation:
    anyOf:
    - type: boolean
    - const: auto
      type: string
    default: auto
    description: Cross-validate the whole procedure. `auto` is the same as true.
    title: Validation
  folds:
    default: 5
    description: More folds are less pessimistic, and take longer.
    minimum: 2
    title: Folds
    type: integer
  stability:
    anyOf:
    - type: boolean
    - const: auto
      type: string
    default: auto
    description: Repeat the selection on half-samples. `auto` does up to 5×10⁷ matrix values.
    title: Stability
  half_samples:
    default: 30
    description: More half-samples give finer frequencies, and take longer.
    maximum: 10000
    minimum: 2
    title: Half Samples
    type: integer
  shards:
    anyOf:
    - exclusiveMinimum: 0
      maximum: 10000
      type: integer
    - const: auto
      type: string
    default: auto
    description: Jobs that share each screen. `auto` follows the data's size. No result depends on it.
    title: Shards
  null_shards:
    anyOf:
    - exclusiveMinimum: 0
      maximum: 10000
      type: integer
    - const: auto
      type: string
    default: auto
    description: Jobs that share the null draws. `auto` follows their cost.
    title: Null Shards
  threads:
    default: 2
    description: The most threads for one job. Raise it on nodes with many cores.
    exclusiveMinimum: 0
    title: Threads
    type: integer
  paper_repetitions:
    default: 100
    description: Repetitions of each setting for the target `paper`.
    minimum: 2
    title: Paper Repetitions
    type: integer
title: Settings
type: object
