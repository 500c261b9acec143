# What `spacy project run release` builds. For each language, `sm` learns from the treebank alone, and
# `lg` also from the text. A language may also name a `dev` part, and a `teacher` that is trained.
#
# Floors are percentages on dev as running text. They lie about a point under what UD 2.5 gives, with
# 400,000 words of text for `lg`, so they catch a fault and not a small change.
da:
  treebank: "ud:Danish-DDT@2.18"
  text: # about 3 million words
    - "leipzig:dan_mixed_2014_100K"
    - "leipzig:dan_news_2008_30K"
    - "leipzig:dan_wikipedia_2021_30K"
  floors:
    sm: { sents_f: 93, pos_acc: 96.3, lemma_acc: 97.5, conll_las: 80 }
    lg: { sents_f: 93, pos_acc: 97.3, lemma_acc: 97.8, conll_las: 83 }
  sample: "Børnene læste de nye bøger i haven. Kommer du i morgen?"
sv:
  treebank: "ud:Swedish-Talbanken@2.18"
  text: # about 5 million words
    - "leipzig:swe-se_web_2023_300K"
    - "leipzig:swe_news_2023_30K"
  floors:
    sm: { sents_f: 94, pos_acc: 96.2, lemma_acc: 97.5, conll_las: 80 }
    lg: { sents_f: 94, pos_acc: 97.3, lemma_acc: 97.8, conll_las: 84 }
  sample: "Barnen läste de nya böckerna i trädgården. Kommer du i morgon?"
