<?xml version="1.0" standalone="yes"?>
<!-- The template of dated_peer.py. The operators and their weights are BEAUti's classic set. -->
<beast>
<taxa id="taxa">
{% for name, date in dates.items() %}
  <taxon id="{{ name }}"><date value="{{ date }}" direction="forwards" units="years"/></taxon>
{% endfor %}
</taxa>
<alignment id="alignment" dataType="nucleotide">
{% for name, row in rows.items() %}
  <sequence><taxon idref="{{ name }}"/>{{ row }}</sequence>
{% endfor %}
</alignment>
<patterns id="patterns" from="1" strip="false"><alignment idref="alignment"/></patterns>
<constantSize id="constant" units="years">
  <populationSize><parameter id="population_size" value="30" lower="0"/></populationSize>
</constantSize>
<coalescentSimulator id="start"><taxa idref="taxa"/><constantSize idref="constant"/></coalescentSimulator>
<treeModel id="tree">
  <coalescentTree idref="start"/>
  <rootHeight><parameter id="root_height"/></rootHeight>
  <nodeHeights internalNodes="true"><parameter id="inner"/></nodeHeights>
  <nodeHeights internalNodes="true" rootNode="true"><parameter id="all"/></nodeHeights>
</treeModel>
<coalescentLikelihood id="coalescent">
  <model><constantSize idref="constant"/></model>
  <populationTree><treeModel idref="tree"/></populationTree>
</coalescentLikelihood>
<strictClockBranchRates id="strict"><rate><parameter id="clock_rate" value="0.001" lower="0"/></rate></strictClockBranchRates>
{% if is_relaxed %}
<continuousBranchRates id="relative">
  <treeModel idref="tree"/>
  <distribution>
    <logNormalDistributionModel meanInRealSpace="false">
      <mean><parameter value="0"/></mean>
      <stdev><parameter id="clock_spread" value="0.3" lower="0"/></stdev>
    </logNormalDistributionModel>
  </distribution>
  <rateCategoryQuantiles><parameter id="quantiles" lower="0" upper="1"/></rateCategoryQuantiles>
</continuousBranchRates>
<compoundBranchRateModel id="relaxed">
  <strictClockBranchRates idref="strict"/><continuousBranchRates idref="relative"/>
</compoundBranchRateModel>
{% endif %}
<HKYModel id="hky">
  <frequencies>
    <frequencyModel dataType="nucleotide">
      <frequencies><parameter id="frequencies" value="0.25 0.25 0.25 0.25"/></frequencies>
    </frequencyModel>
  </frequencies>
  <kappa><parameter id="kappa" value="2" lower="0"/></kappa>
</HKYModel>
<siteModel id="sites">
  <substitutionModel><HKYModel idref="hky"/></substitutionModel>
  <gammaShape gammaCategories="4"><parameter id="alpha" value="0.5" lower="0"/></gammaShape>
</siteModel>
<treeDataLikelihood id="letters" useAmbiguities="false">
  <partition><patterns idref="patterns"/><siteModel idref="sites"/></partition>
  <treeModel idref="tree"/>
  {% if is_relaxed %}<compoundBranchRateModel idref="relaxed"/>{% else %}<strictClockBranchRates idref="strict"/>{% endif %}
</treeDataLikelihood>
<operators id="operators" optimizationSchedule="default">
{% for name, weight in [("kappa", 1), ("alpha", 1), ("clock_rate", 3), ("root_height", 3), ("population_size", 3)] + [("clock_spread", 3)] * is_relaxed %}
  <scaleOperator scaleFactor="0.75" weight="{{ weight }}"><parameter idref="{{ name }}"/></scaleOperator>
{% endfor %}
  <deltaExchange delta="0.01" weight="1"><parameter idref="frequencies"/></deltaExchange>
  <upDownOperator scaleFactor="0.75" weight="3">
    <up><parameter idref="all"/></up><down><parameter idref="clock_rate"/></down>
  </upDownOperator>
  <subtreeSlide size="1.0" gaussian="true" weight="30"><treeModel idref="tree"/></subtreeSlide>
  <narrowExchange weight="30"><treeModel idref="tree"/></narrowExchange>
  <wideExchange weight="3"><treeModel idref="tree"/></wideExchange>
  <wilsonBalding weight="3"><treeModel idref="tree"/></wilsonBalding>
  <uniformOperator weight="30"><parameter idref="inner"/></uniformOperator>
{% if is_relaxed %}
  <swapOperator size="1" weight="10" autoOptimize="false"><parameter idref="quantiles"/></swapOperator>
  <uniformOperator weight="10"><parameter idref="quantiles"/></uniformOperator>
{% endif %}
</operators>
<mcmc id="mcmc" chainLength="{{ steps }}" autoOptimize="true">
  <joint id="joint">
    <prior id="prior">
{% for name, (mu, sigma) in lognormals.items() %}
      <logNormalPrior mu="{{ mu }}" sigma="{{ sigma }}" offset="0"><parameter idref="{{ name }}"/></logNormalPrior>
{% endfor %}
      <dirichletPrior alpha="2.0" sumsTo="1.0"><parameter idref="frequencies"/></dirichletPrior>
{% if is_relaxed %}
      <exponentialPrior mean="0.333" offset="0"><parameter idref="clock_spread"/></exponentialPrior>
{% endif %}
      <coalescentLikelihood idref="coalescent"/>
    </prior>
    <likelihood id="likelihood"><treeDataLikelihood idref="letters"/></likelihood>
  </joint>
  <operators idref="operators"/>
  <log logEvery="100" fileName="beast.log" overwrite="true">
{% for name in ["root_height"] + lognormals|list + ["clock_spread"] * is_relaxed %}
    <parameter idref="{{ name }}"/>
{% endfor %}
  </log>
</mcmc>
</beast>
