-- The trade-off is asked of a method that can find it.
SELECT 'error', 'settings', _row, 'trade_off', format('The method {} finds only one plan.', method),
    'Set method to auto, or empty this.'
FROM settings
WHERE trade_off IS NOT NULL AND method IN ('exact', 'paper', 'first_come')
