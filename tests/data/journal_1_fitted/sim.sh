while read -r request; do
    echo >> log
    count=$(wc -l < log)
    [ "$count" -le "$ANSWERS" ] || exit 1
    echo "{\"reward\": $((FIRST + count * 7 % 10))}"
done
