while read -r request; do
    echo >> log
    [ "$(wc -l < log)" -le "$ANSWERS" ] || exit 1
    echo "{\"reward\": $REWARD}"
done
