"""Names of models that other steps need without importing the models."""

#: A book is forecast under this name by revaluing its positions.
REVALUED = "revalued"
