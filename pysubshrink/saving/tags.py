"""The name by which a pickle knows each dataclass and NamedTuple that a user's object holds.

A tag never changes. When a class moves or is renamed, change only its place here.
"""

TAGS = {
    "assessed": "uncertainty.assessment:Assessed",
    "averaged": "fitting.result:Averaged",
    "binomial": "families.binomial:Binomial",
    "calibration": "fitting.record:Calibration",
    "certified": "fitting.result:Certified",
    "cox": "families.cox:Cox",
    "design": "design.build:Design",
    "effects": "uncertainty.effects:EffectTable",
    "encoder": "design.encoder:Encoder",
    "ends": "search.indicators:Ends",
    "expression": "design.expressions:Expression",
    "frequencies": "uncertainty.stability:Frequencies",
    "gamma": "families.gamma:Gamma",
    "gaussian": "families.gaussian:Gaussian",
    "groups": "design.structure:Groups",
    "hazard": "families.cox:Hazard",
    "held-out predictions": "fitting.held_out:Predictions",
    "lazy training": "fitting.lazy:LazyTraining",
    "likelihood": "fitting.record:LikelihoodRecord",
    "module": "design.context:_Module",
    "moment basis": "search.moments:Basis",
    "moments": "search.moments:Moments",
    "negative binomial": "families.counts:NegativeBinomial",
    "numbered": "design.names:Numbered",
    "part": "design.coding:Part",
    "path": "fitting.path:PathResult",
    "plan": "fitting.plan:TuningPlan",
    "poisson": "families.counts:Poisson",
    "predicted": "uncertainty.conformal:Predicted",
    "proof": "fitting.record:ProofRecord",
    "record": "fitting.record:Record",
    "result": "fitting.result:Result",
    "roles": "design.build:Roles",
    "saved expression": "saving.trees:SavedExpression",
    "scan": "fitting.scan:Scan",
    "split": "uncertainty.splitting:Split",
    "split tests": "uncertainty.inference:SplitTests",
    "strata": "design.strata:Strata",
    "stream": "design.streamed:Stream",
    "surface": "search.surface:Surface",
    "training": "fitting.training:Training",
    "tuning": "fitting.record:TuningRecord",
    "units": "fitting.units:Units",
    "variable": "design.variables:Variable",
}

# Fields that only save work. They are not stored, and come back as their defaults.
CACHES = {"training": {"posed"}, "lazy training": {"posed"}}
