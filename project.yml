title: "Tag and parse with spacy-infctx"
description: |
  Trains, scores and packages a pipeline for tokens, sentences, tags, features and lemmas, and with
  the task "parse" also dependencies or phrases. By default it uses the starter data, which is
  model-labelled and for demonstration only. docs/training.md shows other data.

# Override any of these after the project's folder: spacy project run all . --vars.lang sv
vars:
  lang: "da"
  # "starter", a folder that holds a train and a dev part, or the name of one in assets/
  treebank: "starter"
  task: "tag" # or "parse"
  decoder: "marginal" # or "astar", "mcmc", "pcfg"
  # A word list: "lookups", "none" or a file. "auto" is lookups if spacy-lookups-data has the language
  lexicon: "auto"
  # Files or folders of your own, in place of the treebank's parts
  train: "auto"
  dev: "auto"
  tags: "auto" # or "upos", "xpos"
  encoding: "auto"
  config: "training/configs/${vars.task}.cfg"
  # What `adapt` starts from
  base: "models/${vars.lang}_${vars.task}/model-best"
  # What `teach`, `lm` and `induce` learn from: raw text, or for the last two also a treebank
  text: "corpus/train.spacy"
  # The pipeline that labels the text for `teach`. "auto" trains one from the encoder
  teacher: "auto"
  encoder: "auto"
  jobs: 1
  scheduler: "none"
  # A model-labelled treebank, for `train`, `adapt` and `train-with-classes`
  silver: "none"
  # A file of examples, used beside the package's own. "auto" is those alone, and "none" is neither
  examples: "auto"
  # What `package` and `combine` take, and what `correct` mends in place from the file in `examples`
  model: "models/${vars.lang}_${vars.task}/model-best"
  package_name: "infctx_${vars.task}"
  package_version: "0.0.1"
  package_build: "wheel" # or "none", to skip packaging
  theirs: "${vars.lang}_core_news_md"
  # The sources and floors of a release, and which of its languages to build
  release_plan: "training/release.yml"
  release_langs: "all" # or a list such as "da,sv"
  # Where its packages are tried: a new "venv", or with the libraries "at-hand"
  release_install: "venv"
  ud_source: "https://github.com/UniversalDependencies"
  ud_release: "r2.18"

directories: ["assets", "corpus", "metrics", "models", "packages"]

assets:
  - dest: "assets/UD_Danish-DDT"
    description: "UD Danish DDT (CC BY-SA 4.0)"
    git:
      repo: "${vars.ud_source}/UD_Danish-DDT"
      branch: "${vars.ud_release}"
      path: ""
  - dest: "assets/UD_Swedish-Talbanken"
    description: "UD Swedish Talbanken (CC BY-SA 4.0)"
    git:
      repo: "${vars.ud_source}/UD_Swedish-Talbanken"
      branch: "${vars.ud_release}"
      path: ""

workflows:
  all: [convert, train, evaluate, package]
  adaptation: [convert, adapt]
  teaching: [convert, teach]
  language-model: [convert, lm]
  release: [release-train, release-package, release-try]
  classes: [convert, induce, train-with-classes]

# training/steps.py runs `spacy train` and `infctx` with paths that work on Windows.
commands:
  - name: convert
    help: "Save the train and dev parts as .spacy files"
    script:
      - >-
        python training/steps.py convert "${vars.treebank}" corpus --lang ${vars.lang}
        --task ${vars.task} --train "${vars.train}" --dev "${vars.dev}" --tags ${vars.tags}
        --encoding ${vars.encoding} --lexicon "${vars.lexicon}" --silver "${vars.silver}"
        --examples "${vars.examples}"
    deps: ["training/convert_splits.py"]
    outputs: ["corpus/train.spacy", "corpus/dev.spacy", "corpus/resources.txt"]
    # Only the script knows which files it reads. Later steps are skipped if its output is the same.
    no_skip: true

  - name: train
    help: "Train the pipeline"
    script:
      - >-
        python training/steps.py train "${vars.config}" --output models/${vars.lang}_${vars.task}
        --nlp.lang ${vars.lang} --paths.train corpus/train.spacy --paths.dev corpus/dev.spacy
        --vars.decoder ${vars.decoder} --vars.lexicon "${vars.lexicon}"
        --paths.silver "${vars.silver}" --paths.examples "${vars.examples}"
    deps: ["${vars.config}", "corpus/train.spacy", "corpus/dev.spacy", "corpus/resources.txt"]
    outputs: ["models/${vars.lang}_${vars.task}/model-best"]

  - name: evaluate
    help: "Score it on the dev part"
    script:
      - >-
        python -m spacy_infctx evaluate models/${vars.lang}_${vars.task}/model-best corpus/dev.spacy
        --set decoder=${vars.decoder} --output metrics/${vars.lang}_${vars.task}.json
    deps: ["models/${vars.lang}_${vars.task}/model-best", "corpus/dev.spacy"]
    outputs: ["metrics/${vars.lang}_${vars.task}.json"]

  - name: package
    help: "Write the wheels that install it: pip install --find-links packages LANG_NAME"
    script:
      - >-
        python training/steps.py package ${vars.package_build} "${vars.model}" packages
        --name ${vars.package_name} --version ${vars.package_version}
    deps: ["${vars.model}"]
    outputs_no_cache: ["packages"]

  - name: combine
    help: "Join the pipeline with the entities and vectors of the one in vars.theirs"
    script:
      - >-
        python training/steps.py infctx combine "${vars.model}" "${vars.theirs}"
        models/${vars.lang}_${vars.task}_combined
    outputs: ["models/${vars.lang}_${vars.task}_combined"]
    no_skip: true # `deps` cannot name an installed pipeline

  - name: adapt
    help: "Adapt the pipeline in vars.base to the treebank, and score the result"
    script:
      - >-
        python training/steps.py infctx train corpus/train.spacy models/${vars.lang}_${vars.task}_adapted
        --lang ${vars.lang} --task ${vars.task} --base "${vars.base}" --set decoder=${vars.decoder}
        --lexicon "${vars.lexicon}" --silver "${vars.silver}"
        --examples "${vars.examples}"
      - >-
        python -m spacy_infctx evaluate models/${vars.lang}_${vars.task}_adapted corpus/dev.spacy
        --output metrics/${vars.lang}_${vars.task}_adapted.json
    deps: ["${vars.base}", "corpus/train.spacy", "corpus/dev.spacy", "corpus/resources.txt"]
    outputs:
      - "models/${vars.lang}_${vars.task}_adapted"
      - "metrics/${vars.lang}_${vars.task}_adapted.json"

  - name: correct
    help: "Mend the pipeline in vars.model from the file in vars.examples, and score the result"
    script:
      - python training/steps.py infctx correct "${vars.model}" "${vars.examples}" "${vars.model}"
      - >-
        python training/steps.py infctx evaluate "${vars.model}" corpus/dev.spacy
        --output metrics/${vars.lang}_${vars.task}_corrected.json
    deps: ["${vars.model}", "corpus/dev.spacy"]
    outputs: ["metrics/${vars.lang}_${vars.task}_corrected.json"]
    no_skip: true

  - name: teach
    help: "Train on the treebank and on vars.text, which a teacher labels, and score the result"
    script:
      - >-
        python training/steps.py infctx train corpus/train.spacy models/${vars.lang}_${vars.task}_taught
        --lang ${vars.lang} --task ${vars.task} --dev corpus/dev.spacy --text "${vars.text}"
        --teacher "${vars.teacher}" --encoder "${vars.encoder}" --jobs ${vars.jobs}
        --scheduler "${vars.scheduler}" --set decoder=${vars.decoder} --lexicon "${vars.lexicon}"
        --examples "${vars.examples}"
      - >-
        python -m spacy_infctx evaluate models/${vars.lang}_${vars.task}_taught corpus/dev.spacy
        --output metrics/${vars.lang}_${vars.task}_taught.json
    deps: ["${vars.text}", "corpus/train.spacy", "corpus/dev.spacy"]
    outputs:
      - "models/${vars.lang}_${vars.task}_taught"
      - "metrics/${vars.lang}_${vars.task}_taught.json"
    # `deps` cannot name an installed teacher. The command itself skips the work that it has kept.
    no_skip: true

  - name: lm
    help: "Train a language model on vars.text, and measure its perplexity on the dev part"
    script:
      - >-
        python training/steps.py infctx train "${vars.text}" models/${vars.lang}_lm --lang ${vars.lang}
        --task lm
      - >-
        python -m spacy_infctx evaluate models/${vars.lang}_lm corpus/dev.spacy
        --output metrics/${vars.lang}_lm.json
    deps: ["${vars.text}", "corpus/dev.spacy"]
    outputs: ["models/${vars.lang}_lm", "metrics/${vars.lang}_lm.json"]

  - name: induce
    help: "Learn word classes from vars.text"
    script:
      - >-
        python training/steps.py infctx induce "${vars.text}" models/${vars.lang}_classes.tsv
        --lang ${vars.lang}
    deps: ["${vars.text}"]
    outputs: ["models/${vars.lang}_classes.tsv"]

  - name: train-with-classes
    help: "Train with those classes, and score the result"
    script:
      - >-
        python training/steps.py infctx train corpus/train.spacy models/${vars.lang}_${vars.task}_classes
        --lang ${vars.lang} --task ${vars.task} --classes models/${vars.lang}_classes.tsv
        --set decoder=${vars.decoder} --lexicon "${vars.lexicon}" --silver "${vars.silver}"
        --examples "${vars.examples}"
      - >-
        python -m spacy_infctx evaluate models/${vars.lang}_${vars.task}_classes corpus/dev.spacy
        --output metrics/${vars.lang}_${vars.task}_classes.json
    deps:
      - "models/${vars.lang}_classes.tsv"
      - "corpus/train.spacy"
      - "corpus/dev.spacy"
      - "corpus/resources.txt"
    outputs:
      - "models/${vars.lang}_${vars.task}_classes"
      - "metrics/${vars.lang}_${vars.task}_classes.json"

  - name: release-train
    help: "Train each language's untaught and taught parser, and hold both to their floors on dev"
    script:
      - >-
        python training/steps.py release train "${vars.release_plan}" ${vars.release_langs}
        --jobs ${vars.jobs}
    no_skip: true # the script skips each pipeline that it has trained from the same sources

  - name: release-package
    help: "Write their wheels to packages/release"
    script:
      - python training/steps.py release package "${vars.release_plan}" ${vars.release_langs}
    no_skip: true

  - name: release-try
    help: "Install those wheels afresh, and check that each answers as its pipeline does"
    script:
      - >-
        python training/steps.py release try "${vars.release_plan}" ${vars.release_langs}
        --install ${vars.release_install}
    no_skip: true
