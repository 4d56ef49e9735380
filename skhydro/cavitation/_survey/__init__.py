"""The steps by which `SurveyFeatureSelector` chooses features and sensors."""
